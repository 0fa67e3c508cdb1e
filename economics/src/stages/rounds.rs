//! The rounds of the recurrent method, and the verdict that they allow.
//!
//! Every cut comes from a tested solve and holds for all states, so a bound is always proved. A plan is proved only by
//! following every scenario, and "unbounded" takes such a plan as well as a ray.

use std::time::Duration;

use counterplan_model::cancel::Cancel;
use counterplan_model::outcome::{Status, gap};
use counterplan_model::wording::count;
use counterplan_numerics::simplex::SolverError;

use super::chain::{Chain, Start};
use super::cut::Cut;
use super::estimate::Estimate;
use super::recurrence::{Failure, Recurrence};
use super::simultaneous::CANCELLED;
use super::visits::Visits;
use super::{Round, Solution};

/// The scenarios of a round, where they are sampled.
const SAMPLE: usize = 4;
/// A sampled run ends when the bound has moved by less than the gap in so many rounds.
const PATIENCE: usize = 30;
const SAMPLED_ROUNDS: u64 = 300;
const WHOLE_ROUNDS: u64 = 20_000;
/// The stages are taken two at a time, and so on, if so many rounds leave more than this share of the gap.
const SLOW: (usize, f64) = (20, 0.1);
/// Where cuts fail, a tree of up to so many activities is solved as one LP.
const SMALL_TREE: f64 = 30_000.0;

/// A run that is being stopped gets this long to find out what its policy is worth.
const TIME_TO_EVALUATE: Duration = Duration::from_secs(2);

pub struct Limits<'a> {
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// For the estimate, where the scenarios are too many.
    pub paths: usize,
    /// Hears of each round, and says whether there may be another.
    pub proceed: &'a mut dyn FnMut(&Round) -> bool,
    /// Ends a round that is under way.
    pub cancel: Cancel,
}

enum End {
    Closed,
    Ray,
    Infeasible(String),
    Told,
    Limit,
    /// These leave the matter to one LP, if that is small enough.
    Slow,
    Stuck(String),
    Settled,
}

pub(super) struct Rounds<'a, 'l> {
    chain: &'a Chain,
    start: &'a Start,
    limits: &'a mut Limits<'l>,
    recurrence: Recurrence<'a>,
    log: Vec<Round>,
    /// Of the passes that followed every scenario.
    best: Option<Visits>,
    /// Whether the last pass did. If not, that is tried again now and then.
    is_whole: bool,
    bound: Option<f64>,
    /// The rounds before the span was last widened.
    widened: usize,
}

impl<'a, 'l> Rounds<'a, 'l> {
    pub fn new(chain: &'a Chain, start: &'a Start, cuts: &'a mut [Vec<Cut>], limits: &'a mut Limits<'l>) -> Self {
        let recurrence = Recurrence::new(chain, start, cuts, limits.cancel.clone());
        Self { chain, start, limits, recurrence, log: Vec::new(), best: None, is_whole: true, bound: None, widened: 0 }
    }

    fn until_end(&mut self) -> End {
        loop {
            match self.round().or_else(|failure| self.after(failure)) {
                Ok(None) => {}
                Ok(Some(end)) => return end,
                Err(SolverError::Cancelled(_)) => return End::Told,
                Err(_) if self.widen() => {}
                Err(SolverError::Failed(cause)) => {
                    return End::Stuck(format!("Floating-point arithmetic fails here: {cause}."));
                }
            }
        }
    }

    fn after(&mut self, failure: Failure) -> Result<Option<End>, SolverError> {
        match failure {
            Failure::Solver(error) => Err(error),
            Failure::Infeasible(reason) => Ok(Some(End::Infeasible(reason))),
            Failure::Unbounded(situation) if self.chain.has_ray(situation, &self.limits.cancel)? => Ok(Some(End::Ray)),
            Failure::Unbounded(_) => Err(SolverError::Failed("a ray fails its test".into())),
        }
    }

    fn round(&mut self) -> Result<Option<End>, Failure> {
        let (known, round) = (self.recurrence.number_of_cuts(), self.log.len() as u64 + 1);
        let whole = if self.is_whole || round.is_power_of_two() { self.recurrence.follow_all()? } else { None };
        self.is_whole = whole.is_some();
        let visits = whole.map_or_else(|| self.recurrence.sample(SAMPLE), Ok)?;
        if !self.recurrence.knows_future(self.start.stage) && !self.recurrence.first_cuts(&visits)? {
            return Ok(None);
        }
        self.recurrence.unbounded = None;
        self.recurrence.backwards(&visits, self.best.as_ref())?;
        if self.is_whole {
            self.best = self.best.take().filter(|best| best.utility() > visits.utility()).or(Some(visits));
        } else if round.is_power_of_two() {
            let extremes = self.recurrence.follow_extremes()?;
            self.recurrence.backwards(&extremes, None)?;
        }
        self.bound = self.recurrence.bound()?.into_iter().chain(self.bound).reduce(f64::min);
        self.log.push(Round { round, objective: self.best.as_ref().map(Visits::utility), bound: self.bound });
        self.judge(self.recurrence.number_of_cuts() == known)
    }

    /// Whether the last round ends the run.
    fn judge(&mut self, is_stuck: bool) -> Result<Option<End>, Failure> {
        let (last, is_whole) = (&self.log[self.log.len() - 1], self.is_whole);
        let (round, may_go_on, left) = (last.round, (self.limits.proceed)(last), gap(last.objective, last.bound));
        let earlier = |rounds_ago: usize| self.log[self.widened..].iter().rev().nth(rounds_ago);
        let is_slow = is_whole
            && earlier(SLOW.0).is_some_and(|then| {
                gap(then.objective, then.bound).map_or(left.is_none(), |then| left > Some(SLOW.1 * then))
            });
        let has_settled = !is_whole
            && earlier(PATIENCE).and_then(|then| gap(then.bound, self.bound)).is_some_and(|by| by <= self.limits.gap);
        let max_rounds = self.limits.max_rounds.unwrap_or(if is_whole { WHOLE_ROUNDS } else { SAMPLED_ROUNDS });
        if left.is_some_and(|left| left <= self.limits.gap) {
            return Ok(Some(End::Closed));
        }
        if !may_go_on || round >= max_rounds {
            return Ok(Some(if may_go_on { End::Limit } else { End::Told }));
        }
        if let Some(situation) = self.recurrence.unbounded.filter(|_| is_stuck || round.is_power_of_two()) {
            let ray = self.chain.has_ray(situation, &self.limits.cancel)?.then_some(End::Ray);
            if ray.is_some() || is_stuck && self.recurrence.reach_further() {
                return Ok(ray);
            }
        }
        Ok(match () {
            () if (is_slow || is_stuck) && self.widen() => None,
            () if is_whole && is_stuck => Some(End::Stuck("Cuts cannot close the gap any further.".into())),
            () if is_slow && self.is_small() && !self.chain.outcomes.is_empty() => Some(End::Slow),
            () => has_settled.then_some(End::Settled),
        })
    }

    fn widen(&mut self) -> bool {
        let widens = self.recurrence.widen();
        self.widened = if widens { self.log.len() } else { self.widened };
        widens
    }

    fn is_small(&self) -> bool {
        self.chain.activities(self.start) <= SMALL_TREE
    }

    pub fn run(mut self) -> Solution {
        let end = self.until_end();
        let decided = match &end {
            End::Infeasible(reason) => Some(Solution::without_plan(Status::Infeasible, reason.clone())),
            End::Ray => Some(self.unbounded_if_feasible()),
            End::Slow | End::Stuck(_) => self.as_one_lp(),
            _ => None,
        };
        let solution = decided.unwrap_or_else(|| self.best_so_far(end));
        Solution { rounds: self.log, span: solution.span.max(self.recurrence.span), ..solution }
    }

    fn as_one_lp(&self) -> Option<Solution> {
        let whole = self.is_small().then(|| self.chain.simultaneous_model(self.start).ok())??;
        let solution = whole.solve(self.chain, &self.limits.cancel).ok()?;
        Some(solution).filter(|solution| solution.status != Status::Stopped)
    }

    /// There is a ray. Any plan for all scenarios will do to go with it, so the utilities are left out of the search.
    fn unbounded_if_feasible(&mut self) -> Solution {
        let (indifferent, mut cuts) = (self.chain.indifferent(), vec![Vec::new(); self.chain.stages]);
        let mut search = Rounds::new(&indifferent, self.start, &mut cuts, self.limits);
        match (self.best.is_none().then(|| search.until_end()), search.best.is_some()) {
            (Some(End::Infeasible(reason)), _) => Solution::without_plan(Status::Infeasible, reason),
            (Some(end), false) => {
                let cause = match end {
                    End::Settled | End::Limit => "The scenarios are too many to prove that it has.".into(),
                    end => search.reason(&end),
                };
                let reason =
                    format!("A decision gains without end, so the chain is unbounded if it has a plan. {cause}");
                Solution::without_plan(Status::Stopped, reason)
            }
            _ => Solution::without_plan(Status::Unbounded, "A decision gains utility without end."),
        }
    }

    fn reason(&self, end: &End) -> String {
        match end {
            End::Limit => format!("It has reached the limit of {}.", count(self.log.len(), "round")),
            End::Stuck(cause) => cause.clone(),
            End::Settled => "The bound has settled.".into(),
            _ => CANCELLED.into(),
        }
    }

    fn best_so_far(&mut self, end: End) -> Solution {
        self.recurrence.cancel = self.limits.cancel.not_before(TIME_TO_EVALUATE);
        // An early policy that could be followed whole says nothing of the last one.
        if !self.is_whole && !matches!(end, End::Closed) {
            self.best = self.recurrence.follow_all().ok().flatten();
        }
        let (objective, bound) = (self.best.as_ref().map(Visits::utility), self.bound);
        let stopped = Solution { objective, bound, ..Solution::without_plan(Status::Stopped, self.reason(&end)) };
        let is_closed = gap(objective, bound).is_some_and(|left| left <= self.limits.gap);
        match &self.best {
            Some(best) if is_closed => Solution { status: Status::Optimal, reason: None, path: best.path(), ..stopped },
            Some(best) => Solution { path: best.path(), ..stopped },
            None => match Estimate::drawn(&mut self.recurrence, self.limits.paths) {
                Ok((estimate, path)) => {
                    let reason =
                        self.reason(&end) + " The scenarios are too many to follow all, so no optimum is proved.";
                    Solution { estimate: Some(estimate), path, reason: Some(reason), ..stopped }
                }
                Err(Failure::Infeasible(reason)) => Solution::without_plan(Status::Infeasible, reason),
                Err(_) => stopped,
            },
        }
    }
}
