//! The loop: iterations along the central path, until they prove a verdict or get nowhere.
//!
//! In an infeasible model the prices grow without limit, and their direction tends to Farkas multipliers. In an
//! unbounded model the levels grow, and their direction tends to a ray. Either is only a guess until it passes its test.

use counterplan_model::outcome::{RoundDetail, Stop};
use counterplan_model::tolerance::{DIRECTION_TRACES, PRICE_ERROR, SURE_PLAN};

use crate::problem::{Attempt, Candidate, Problem, Runaway, State};
use crate::step::{self, Step};
use crate::system::{Move, NewtonSystem, Residuals};

/// After a stall the method starts again at most this often.
const MOST_RESTARTS: u32 = 2;
/// Its first point then lies between these multiples further from the bounds.
const FURTHER_OUT: (f64, f64) = (1e1, 1e8);
/// A relative gap within which a stall comes from rounding, so that a restart would not help.
const NEAR_OPTIMUM: f64 = 1e-4;
/// A direction is tested once it is this many times as long as the first point, and again each time it has grown tenfold.
const RUNAWAY: f64 = 1e3;
const GROWTH: f64 = 10.0;

#[derive(Debug, Clone, PartialEq)]
pub enum End {
    Optimal,
    Infeasible,
    /// The problem has a ray, and a feasible point.
    Unbounded,
    Stopped(Stop),
    /// With the reason.
    GaveUp(String),
}

/// How one attempt ends.
enum Arrival {
    End(End),
    Ray,
    Stall(&'static str),
}

#[derive(Default)]
pub struct Path {
    state: State,
    /// `None` until the attempt has its first point.
    residuals: Option<Residuals>,
    /// Whether the iterate is the best plan so far.
    is_incumbent: bool,
    /// For the levels and then the prices: the longest direction so far, and the length of the last that was tested.
    longest: [f64; 2],
    tested: [f64; 2],
}

impl Path {
    /// For a system that has been opened for this attempt, and has no point yet.
    pub fn new(attempt: Attempt) -> Self {
        Self { state: State { attempt, ..State::default() }, ..Self::default() }
    }

    /// For a system that is back at the point of a checkpoint.
    pub fn resumed(state: State, residuals: Residuals) -> Self {
        Self { state, residuals: Some(residuals), ..Self::default() }
    }

    /// After a cancellation, [`Self::test_best`] still tests the best point.
    pub fn solve<P: Problem>(&mut self, problem: &mut P, may_restart: bool) -> Result<End, P::Error> {
        loop {
            let attempt = match self.follow(problem)? {
                Arrival::End(end) => return Ok(end),
                Arrival::Ray => {
                    tracing::info!("the interior-point method has found a ray, and now looks for a feasible point");
                    Attempt { without_objective: true, ..Attempt::default() }
                }
                Arrival::Stall(reason) => {
                    if !may_restart || self.state.attempt.restarts >= MOST_RESTARTS || self.is_near_optimum() {
                        return Ok(End::GaveUp(reason.into()));
                    }
                    tracing::info!("the interior-point method starts again further from the bounds, as {reason}");
                    self.further_out()
                }
            };
            problem.gap().forget_figures();
            *self = Self::new(attempt);
            if let Err(reason) = problem.reopen(attempt)? {
                return Ok(End::GaveUp(reason));
            }
        }
    }

    /// Mehrotra's predictor-corrector method.
    fn follow<P: Problem>(&mut self, problem: &mut P) -> Result<Arrival, P::Error> {
        let (cancel, has_cheap_solves) = (problem.cancel(), problem.has_cheap_solves());
        let mut residuals = match self.residuals.clone() {
            Some(residuals) => residuals,
            None => step::first_point(&mut problem.system(), &mut self.state, &cancel)?,
        };
        loop {
            self.residuals = Some(residuals.clone());
            // An attempt without the objective is short. After a lost process it is made again from the ray.
            if !self.state.attempt.without_objective {
                problem.checkpoint(&self.state);
                self.is_incumbent = self.offer(problem, &residuals);
            }
            if let Some(arrival) = self.check_termination(problem, &residuals)? {
                return Ok(arrival);
            }
            let mut system = problem.system();
            let step = step::find(&mut system, &mut self.state, &residuals, has_cheap_solves, &cancel)?;
            let Step { primal_step, dual_step, accept } = step;
            let next = system.advance(Move::Step { primal_step, dual_step, accept, keep: self.is_incumbent })?;
            self.state.regularisation.adapt(&residuals, (primal_step, dual_step), &next);
            residuals = next;
        }
    }

    /// Enters the iterate's bound and value, if they hold. Tells whether it is the best plan so far.
    fn offer(&self, problem: &mut impl Problem, residuals: &Residuals) -> bool {
        let unit = problem.objective_unit();
        if self.has_bound() {
            problem.offer_bound(-residuals.dual_objective * unit);
        }
        // Violations that are worth much could make it beat the true optimum.
        let (value, gap) = (-residuals.primal_objective * unit, problem.gap());
        residuals.meets_rows()
            && value.is_finite()
            && gap.is_negligible_beside(value, residuals.violation_cost * unit)
            && gap.offer_plan(value)
    }

    /// Ends the iteration. A gap that seems closed is tested first, and may open again.
    fn check_termination<P: Problem>(
        &mut self,
        problem: &mut P,
        residuals: &Residuals,
    ) -> Result<Option<Arrival>, P::Error> {
        let lengths = [residuals.level_change, residuals.price_change];
        self.longest = [0, 1].map(|side| self.longest[side].max(lengths[side]));
        let has_run_away = (0..2).any(|side| lengths[side] > RUNAWAY * self.units()[side]);
        let stall = self.state.progress.reason_to_give_up(residuals, self.state.pairs, has_run_away);
        let is_tested = problem.gap().is_closed() || stall.is_some();
        if is_tested {
            self.test_best(problem)?;
        }
        let verdict = match problem.gap().is_closed() {
            true => Some(Arrival::End(End::Optimal)),
            false => self.look_for_other_verdict(problem, residuals, stall.is_some())?,
        };
        let detail = self.detail(problem, residuals);
        match (verdict, problem.report(detail)) {
            (None, Some(stop)) if !is_tested => {
                self.test_best(problem).map(|()| Some(Arrival::End(End::Stopped(stop))))
            }
            (None, Some(stop)) => Ok(Some(Arrival::End(End::Stopped(stop)))),
            (verdict, _) => Ok(verdict.or(stall.map(Arrival::Stall))),
        }
    }

    fn detail(&self, problem: &mut impl Problem, residuals: &Residuals) -> RoundDetail {
        let (unit, gap) = (problem.objective_unit(), problem.gap());
        let value = |cost: f64| (!self.state.attempt.without_objective).then(|| gap.in_model_sense(-cost * unit));
        RoundDetail {
            mu: Some(residuals.complementarity / self.state.pairs * unit),
            breach: Some(residuals.primal_infeasibility),
            dual_infeasibility: Some(residuals.dual_infeasibility),
            point_value: value(residuals.primal_objective),
            price_value: value(residuals.dual_objective),
            ..RoundDetail::default()
        }
    }

    /// Has the problem test the best plan so far, and the iterate's prices.
    pub fn test_best<P: Problem>(&self, problem: &mut P) -> Result<(), P::Error> {
        let Some(residuals) = &self.residuals else { return Ok(()) };
        let (gap, has_objective) = (problem.gap(), !self.state.attempt.without_objective);
        let plan = match gap.has_plan() {
            true if !self.is_incumbent => Some(Candidate::Incumbent),
            has_plan => {
                (has_plan || self.is_incumbent || has_objective && residuals.meets_rows()).then_some(Candidate::Iterate)
            }
        };
        let with_bound = self.has_bound() || gap.bound().is_some();
        problem.test_optimum(plan, with_bound)
    }

    fn look_for_other_verdict<P: Problem>(
        &mut self,
        problem: &mut P,
        residuals: &Residuals,
        has_stalled: bool,
    ) -> Result<Option<Arrival>, P::Error> {
        let has_objective = !self.state.attempt.without_objective;
        // Without prices to show what a violation is worth, even a small one might be all that makes the point feasible.
        let is_feasible = residuals.meets_rows() && (has_objective || residuals.relative_violation <= SURE_PLAN);
        if !has_objective && is_feasible && problem.test_feasibility()? {
            return Ok(Some(Arrival::End(End::Unbounded)));
        }
        let is_last = has_stalled && !self.is_near_optimum();
        for runaway in self.runaways(1, residuals.price_change, !is_feasible, is_last) {
            if problem.test_multipliers(runaway)? {
                return Ok(Some(Arrival::End(End::Infeasible)));
            }
        }
        for runaway in self.runaways(0, residuals.level_change, has_objective && !self.has_bound(), is_last) {
            if problem.test_ray(runaway)? {
                return Ok(Some(Arrival::Ray));
            }
        }
        Ok(None)
    }

    /// The forms in which the last direction of the levels (0) or the prices (1) is worth testing now.
    fn runaways(&mut self, side: usize, length: f64, is_possible: bool, is_last: bool) -> Vec<Runaway> {
        let is_due = is_last || length > (RUNAWAY * self.units()[side]).max(GROWTH * self.tested[side]);
        if !(is_possible && is_due && length.is_normal()) {
            return Vec::new();
        }
        self.tested[side] = length;
        let [coarse, fine] = DIRECTION_TRACES;
        vec![Runaway { length, trace: coarse, is_last: false }, Runaway { length, trace: fine, is_last }]
    }

    fn units(&self) -> [f64; 2] {
        [self.state.level_unit, self.state.price_unit]
    }

    fn has_bound(&self) -> bool {
        let holds = |at: &Residuals| at.dual_infeasibility <= PRICE_ERROR && at.dual_objective.is_finite();
        self.residuals.as_ref().is_some_and(holds) && !self.state.attempt.without_objective
    }

    pub fn is_near_optimum(&self) -> bool {
        let is_near = |at: &Residuals| {
            let distance = (at.primal_objective - at.dual_objective).abs() + at.violation_cost;
            distance <= NEAR_OPTIMUM * at.primal_objective.abs()
        };
        self.has_bound() && self.residuals.as_ref().is_some_and(is_near)
    }

    /// A path stalls if it began too near the bounds for where the levels or the prices have to go.
    fn further_out(&self) -> Attempt {
        let shift = |side: usize| {
            let unit = self.units()[side];
            self.longest[side].max(FURTHER_OUT.0 * unit).min(FURTHER_OUT.1 * unit)
        };
        Attempt { restarts: self.state.attempt.restarts + 1, least_shifts: [0, 1].map(shift), ..self.state.attempt }
    }
}
