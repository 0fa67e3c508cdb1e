//! A stage's LP with what is known of the future, solved again for each state.
//!
//! At the edge of the admissible states a cut may be of any steepness. So where one is steep, the LP is solved again with
//! leave to depart from the state at a penalty, which caps the slopes. The penalty is raised until it does not depart.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sizes::typical_size;
use counterplan_model::tolerance::{
    BROKEN_CUT, LEAST_STATE_SIZE, LEAST_STEEPNESS, NEAR_STATE, SLOPE_TRACE, is_within_reach, unless_within,
};
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Simplex, SolverError};

use super::chain::{Chain, Situation, Step};
use super::cut::Cut;

/// A cut leaves the LP when it has not bound for so many solves. It comes back when it is broken.
const IDLE_SOLVES: usize = 30;
/// In typical utilities.
const FIRST_PENALTY: f64 = 8.0;
const LAST_PENALTY: f64 = 1e12;
const RAISE: f64 = 4.0;

pub(super) struct StagePlan {
    pub steps: Vec<Step>,
    /// Without the future's.
    pub utility: f64,
    /// It touches the worth of this stage and all later ones at the state. `None` if the LP has no optimum yet; the plan
    /// then leaves a far state, at which the missing cuts will be found.
    pub cut: Option<Cut>,
}

pub(super) enum Answer {
    Plan(StagePlan),
    /// The cut parts the state from all admissible ones.
    Inadmissible(Cut),
    /// No state is admissible.
    Contradictory,
    /// Even with the next state held within bounds.
    Unbounded,
}

pub(super) struct StageSolver<'a> {
    chain: &'a Chain,
    /// With these further columns: an excess and a lack for each state, and the future's worth.
    lp: Lp,
    simplex: Simplex,
    /// A typical utility, and the size that a smaller state counts as.
    unit: f64,
    least_state: f64,
    /// Cuts up to this steepness are taken as they come.
    penalty: f64,
    /// The first column of each of its stages.
    firsts: Vec<usize>,
    states: usize,
    /// The first column of the next states, the first row that fixes a state, and the first further column.
    next: usize,
    fixing: usize,
    further: usize,
    /// The cuts in the LP, each with the number of solves since it last bound.
    loaded: Vec<(usize, usize)>,
    knows_future: bool,
    /// That of the solve in hand.
    cancel: Cancel,
}

impl<'a> StageSolver<'a> {
    /// For `span` stages together.
    pub fn new(chain: &'a Chain, situation: Situation, span: usize) -> Result<Self, SolverError> {
        let ((mut lp, firsts), states) = (chain.block_lp(situation, span), chain.states.len());
        let next = firsts[firsts.len() - 1] + chain.variables.len();
        let (fixing, further) = (lp.sides.len(), lp.bounds.len());
        let given = lp.bounds.iter().chain(&lp.sides).map(|limits| limits.size());
        let amount = typical_size(given.chain(chain.states.iter().map(|state| state.initial)));
        for state in 0..states {
            lp.push_free_row("", &Vec::from_iter((0..further).map(|column| f64::from(column == state))));
        }
        for (state, sign) in (0..states).flat_map(|state| [(state, 1.0), (state, -1.0)]) {
            lp.push_activity("", 0.0, Interval::exactly(0.0), [(fixing + state, sign)]);
        }
        lp.push_activity("", chain.discount.powi(firsts.len() as i32), Interval::exactly(0.0), []);
        let unit = typical_size(lp.objective[..further].iter().copied()).unwrap_or(1.0);
        let mut simplex = Simplex::of(&lp)?;
        simplex.set_returns_of_size(&lp.objective, unit)?;
        Ok(Self {
            chain,
            simplex,
            lp,
            unit,
            least_state: amount.unwrap_or(1.0).min(LEAST_STATE_SIZE),
            penalty: FIRST_PENALTY * unit,
            firsts,
            states,
            next,
            fixing,
            further,
            loaded: Vec::new(),
            knows_future: false,
            cancel: Cancel::NEVER,
        })
    }

    /// If the LP has no optimum, the next state stays within `reach` of an admissible one.
    pub fn solve(&mut self, state: &[f64], cuts: &[Cut], reach: f64, cancel: &Cancel) -> Result<Answer, SolverError> {
        cancel.check()?;
        self.cancel = cancel.clone();
        self.drop_idle_cuts()?;
        if let Some(first) = cuts.iter().rposition(|cut| !cut.is_feasibility).filter(|_| !self.knows_future) {
            self.knows_future = true;
            self.simplex.set_bounds(self.lp.bounds.len() - 1, &[Interval::FREE])?;
            self.load(first, cuts)?;
        }
        self.fix(state)?;
        let exact = match self.with_cuts(cuts, true)? {
            Verdict::Optimal { levels, prices } => {
                let cut = self.tangent(false, &self.lp.objective, (&levels, &prices), state, cuts);
                Some(self.plan(&levels, Some(cut)))
            }
            Verdict::Infeasible { .. } | Verdict::Unbounded { .. } => None,
        };
        let steepness = exact.as_ref().and_then(|plan| plan.cut.as_ref()).map(Cut::steepness);
        let nearest = match exact {
            Some(plan) if steepness <= Some(self.penalty) => return Ok(Answer::Plan(plan)),
            Some(plan) => {
                let flatter = self.with_departures(state, cuts, steepness.unwrap_or(0.0))?;
                return Ok(Answer::Plan(StagePlan { cut: flatter.and_then(|plan| plan.cut).or(plan.cut), ..plan }));
            }
            None => match self.distance(state, cuts)? {
                None => return Ok(Answer::Contradictory),
                Some((cut, levels)) if self.departure(&levels, state) > NEAR_STATE / 4.0 => {
                    return Ok(Answer::Inadmissible(cut));
                }
                Some((_, levels)) => levels,
            },
        };
        // The state is admissible but for rounding.
        self.fix(&nearest[..self.states])?;
        if matches!(self.with_cuts(cuts, true)?, Verdict::Unbounded { .. }) {
            return self.far_plan(&nearest, cuts, reach);
        }
        self.fix(state)?;
        let plan = self.with_departures(state, cuts, LAST_PENALTY * self.unit)?;
        Ok(Answer::Plan(plan.ok_or(SolverError::Failed("a state is worth too much beside the utilities".into()))?))
    }

    fn fix(&mut self, state: &[f64]) -> Result<(), SolverError> {
        self.simplex.set_sides(self.fixing, &Vec::from_iter(state.iter().map(|&value| Interval::exactly(value))))
    }

    fn plan(&self, levels: &[f64], cut: Option<Cut>) -> StagePlan {
        let steps = self.firsts.iter().map(|&first| self.chain.step(&levels[first..])).collect();
        StagePlan { steps, utility: dot(&self.lp.objective[..self.further], &levels[..self.further]), cut }
    }

    /// The plan at the least penalty at which it keeps to the state, if that is below `steepest`.
    fn with_departures(
        &mut self,
        state: &[f64],
        cuts: &[Cut],
        steepest: f64,
    ) -> Result<Option<StagePlan>, SolverError> {
        while self.penalty < steepest {
            let mut returns = self.lp.objective.clone();
            returns[self.further..][..2 * self.states].fill(-self.penalty);
            if let Verdict::Optimal { levels, prices } = self.departing(&returns, cuts, true)?
                && self.departure(&levels, state) <= NEAR_STATE
            {
                let cut = self.tangent(false, &returns, (&levels, &prices), state, cuts);
                return Ok(Some(self.plan(&levels, Some(cut))));
            }
            self.penalty *= RAISE;
        }
        Ok(None)
    }

    /// The tangent of minus the distance to the nearest admissible state, and the levels there, if there is one.
    fn distance(&mut self, state: &[f64], cuts: &[Cut]) -> Result<Option<(Cut, Vec<f64>)>, SolverError> {
        let returns = [vec![0.0; self.further], vec![-1.0; 2 * self.states], vec![0.0]].concat();
        let Verdict::Optimal { levels, prices } = self.departing(&returns, cuts, false)? else { return Ok(None) };
        Ok(Some((self.tangent(true, &returns, (&levels, &prices), state, cuts), levels)))
    }

    /// Solves once with other returns, and with leave to depart from the state.
    fn departing(&mut self, returns: &[f64], cuts: &[Cut], worth_counts: bool) -> Result<Verdict, SolverError> {
        self.simplex.set_bounds(self.further, &vec![Interval::NON_NEGATIVE; 2 * self.states])?;
        self.simplex.set_returns_of_size(returns, if worth_counts { self.unit } else { 1.0 })?;
        let verdict = self.with_cuts(cuts, worth_counts);
        self.simplex.set_bounds(self.further, &self.lp.bounds[self.further..][..2 * self.states])?;
        self.simplex.set_returns_of_size(&self.lp.objective, self.unit).and(verdict)
    }

    /// `admissible` are the levels of any plan.
    fn far_plan(&mut self, admissible: &[f64], cuts: &[Cut], reach: f64) -> Result<Answer, SolverError> {
        let next = self.next..self.next + self.states;
        let around = |at: usize| self.lp.bounds[at].intersect(Interval::new(-reach, reach).shifted(admissible[at]));
        self.simplex.set_bounds(self.next, &Vec::from_iter(next.clone().map(around)))?;
        let verdict = self.with_cuts(cuts, true);
        self.simplex.set_bounds(self.next, &self.lp.bounds[next])?;
        Ok(match verdict? {
            Verdict::Optimal { levels, .. } => Answer::Plan(self.plan(&levels, None)),
            Verdict::Infeasible { .. } => Answer::Plan(self.plan(admissible, None)),
            Verdict::Unbounded { .. } => Answer::Unbounded,
        })
    }

    /// The largest of any state, as a share of its own size.
    fn departure(&self, levels: &[f64], state: &[f64]) -> f64 {
        let share = |(both, value): (&[f64], &f64)| (both[0] + both[1]) / value.abs().max(self.least_state);
        levels[self.further..].chunks(2).zip(state).map(share).fold(0.0, f64::max)
    }

    /// Of the optimum under these `returns`, as a function of the state. Its constant is the dual objective's, so a far
    /// state costs it no digits. Tiny slopes are left out, since they would upset the solver.
    fn tangent(
        &self,
        is_feasibility: bool,
        returns: &[f64],
        (levels, prices): (&[f64], &[f64]),
        state: &[f64],
        cuts: &[Cut],
    ) -> Cut {
        let mut gains = Vec::from_iter((0..self.further).map(|at| returns[at] - self.lp.matrix.column_dot(at, prices)));
        let own_rows = self.lp.sides[..self.fixing].iter().zip(prices);
        let mut constant: f64 = own_rows.map(|(sides, &price)| price * sides.best_end(price)).sum();
        for (&(at, _), price) in self.loaded.iter().zip(&prices[self.lp.sides.len()..]) {
            constant += price * cuts[at].constant;
            gains[self.next..].iter_mut().zip(&cuts[at].slopes).for_each(|(gain, slope)| *gain += price * slope);
        }
        for ((gain, bounds), &level) in gains.into_iter().zip(&self.lp.bounds).zip(levels) {
            constant +=
                Some(bounds.best_end(gain)).filter(|&end| is_within_reach(level, end)).map_or(0.0, |end| gain * end);
        }
        let prices = &prices[self.fixing..self.lp.sides.len()];
        let least = LEAST_STEEPNESS * if is_feasibility { 1.0 } else { self.unit };
        let steepest = prices.iter().fold(least, |largest, price| price.abs().max(largest));
        let slopes: Vec<f64> = prices.iter().map(|&price| unless_within(SLOPE_TRACE, price, steepest)).collect();
        let left_out = prices.iter().zip(&slopes).zip(state).map(|((price, slope), level)| (price - slope) * level);
        Cut { is_feasibility, constant: constant + left_out.sum::<f64>(), slopes }
    }

    /// Solves until no cut is broken. The verdict has passed its test.
    fn with_cuts(&mut self, cuts: &[Cut], worth_counts: bool) -> Result<Verdict, SolverError> {
        loop {
            let verdict = self.simplex.prove(&self.cancel)?;
            let is_new = |&at: &usize| self.loaded.iter().all(|&(loaded, _)| loaded != at);
            let missing: Vec<usize> = match &verdict {
                Verdict::Optimal { levels, .. } => {
                    let (state, worth) = (&levels[self.next..self.next + self.states], levels[levels.len() - 1]);
                    let counts = |(_, cut): &(usize, &Cut)| cut.is_feasibility || worth_counts;
                    let excess =
                        |(at, cut): (usize, &Cut)| (at, if cut.is_feasibility { 0.0 } else { worth } - cut.at(state));
                    let is_broken =
                        |&(at, excess): &(usize, f64)| excess > BROKEN_CUT * cuts[at].constant.abs() && is_new(&at);
                    let mut broken: Vec<_> =
                        cuts.iter().enumerate().filter(counts).map(excess).filter(is_broken).collect();
                    broken.sort_by(|a, b| b.1.total_cmp(&a.1));
                    broken.into_iter().take(self.states).map(|(at, _)| at).collect()
                }
                Verdict::Unbounded { .. } => (0..cuts.len()).filter(is_new).collect(),
                Verdict::Infeasible { .. } => Vec::new(),
            };
            if missing.is_empty() {
                if let Verdict::Optimal { prices, .. } = &verdict {
                    let prices = self.loaded.iter_mut().zip(&prices[self.lp.sides.len()..]);
                    prices.for_each(|((_, idle), &price)| *idle = if price == 0.0 { *idle + 1 } else { 0 });
                }
                return Ok(verdict);
            }
            missing.into_iter().try_for_each(|at| self.load(at, cuts))?;
        }
    }

    fn load(&mut self, at: usize, cuts: &[Cut]) -> Result<(), SolverError> {
        let worth = (!cuts[at].is_feasibility).then_some((self.lp.bounds.len() - 1, 1.0));
        let entries: Vec<_> = (self.next..).zip(cuts[at].slopes.iter().map(|slope| -slope)).chain(worth).collect();
        self.loaded.push((at, 0));
        self.simplex.add_row(&entries, Interval::at_most(cuts[at].constant))
    }

    fn drop_idle_cuts(&mut self) -> Result<(), SolverError> {
        let is_idle = |&at: &usize| self.loaded[at].1 > IDLE_SOLVES;
        let idle: Vec<usize> = (0..self.loaded.len()).filter(is_idle).map(|at| self.lp.sides.len() + at).collect();
        // Deleting costs a new factorisation, so it is done in batches.
        if 2 * idle.len() > self.loaded.len() && idle.len() < self.loaded.len() {
            self.simplex.delete_rows(&idle)?;
            self.loaded.retain(|&(_, idle)| idle <= IDLE_SOLVES);
        }
        Ok(())
    }
}
