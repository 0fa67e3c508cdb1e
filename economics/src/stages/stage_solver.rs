//! A stage's LP with what is known of the future, solved again for each state.
//!
//! It may depart from the given state at a penalty, which is raised until it does not. That keeps the cuts' slopes
//! moderate at the edge of the admissible states, where they could otherwise be of any size.

use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sizes::typical_size;
use counterplan_model::tolerance::{
    BROKEN_CUT, LEAST_STATE_SIZE, LEAST_STEEPNESS, NEAR_STATE, SLOPE_TRACE, unless_within,
};
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Change, Rigour, Simplex, SolverError};
use serde::{Deserialize, Serialize};

use super::Step;
use super::chain::{Chain, Situation};

/// A cut leaves the LP when it has not bound for so many solves. It comes back when it is broken.
const IDLE_SOLVES: usize = 30;
/// In typical utilities.
const FIRST_PENALTY: f64 = 8.0;
const LAST_PENALTY: f64 = 1e10;
const RAISE: f64 = 4.0;

/// `constant + slopes . state` is at least the future's worth; or, for a feasibility cut, at least zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Cut {
    pub is_feasibility: bool,
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Cut {
    pub fn steepness(&self) -> f64 {
        self.slopes.iter().fold(0.0, |steepest, slope| slope.abs().max(steepest))
    }

    pub fn at(&self, state: &[f64]) -> f64 {
        self.constant + dot(&self.slopes, state)
    }
}

pub(super) enum Answer {
    /// `utility` is the stage's own, and `cut` touches the worth of this stage and all later ones at the state.
    Plan {
        steps: Vec<Step>,
        utility: f64,
        cut: Cut,
    },
    /// The cut parts the state from all admissible ones.
    Inadmissible(Cut),
    /// No state is admissible.
    Contradictory,
    Unbounded,
}

pub(super) struct StageSolver {
    /// With these further columns: an excess and a lack for each state, and the future's worth.
    lp: Lp,
    simplex: Simplex,
    /// A typical utility.
    unit: f64,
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
}

impl StageSolver {
    /// For `span` stages together. No next state may be larger than `reach`.
    pub fn new(chain: &Chain, situation: Situation, span: usize, reach: f64) -> Result<Self, SolverError> {
        let ((mut lp, firsts), states) = (chain.block_lp(situation, span), chain.states.len());
        let next = firsts[firsts.len() - 1] + chain.variables.len();
        let (fixing, further) = (lp.sides.len(), lp.bounds.len());
        lp.bounds[next..next + states]
            .iter_mut()
            .for_each(|bounds| *bounds = bounds.intersect(Interval::new(-reach, reach)));
        for state in 0..states {
            lp.push_free_row("", &Vec::from_iter((0..further).map(|column| f64::from(column == state))));
        }
        for (state, sign) in (0..states).flat_map(|state| [(state, 1.0), (state, -1.0)]) {
            lp.push_activity("", 0.0, Interval::NON_NEGATIVE, [(fixing + state, sign)]);
        }
        lp.push_activity("", chain.discount.powi(firsts.len() as i32), Interval::exactly(0.0), []);
        let unit = typical_size(lp.objective[..further].iter().copied()).unwrap_or(1.0);
        // Cuts are met only within HiGHS's tolerance, which the recurrence allows for.
        let mut simplex = Simplex::of(&lp)?;
        simplex.rigour = Rigour::Trusting;
        let mut solver =
            Self { simplex, lp, unit, firsts, states, next, fixing, further, loaded: Vec::new(), knows_future: false };
        solver.set_penalty(FIRST_PENALTY * unit).map(|()| solver)
    }

    pub fn solve(&mut self, chain: &Chain, state: &[f64], cuts: &[Cut]) -> Result<Answer, SolverError> {
        if self.lp.bounds.iter().chain(&self.lp.sides).any(|interval| interval.lower > interval.upper) {
            return Ok(Answer::Contradictory);
        }
        self.drop_idle_cuts()?;
        if let Some(first) = cuts.iter().rposition(|cut| !cut.is_feasibility).filter(|_| !self.knows_future) {
            self.knows_future = true;
            self.simplex.set_bounds(self.lp.bounds.len() - 1, &[Interval::FREE])?;
            self.load(first, cuts)?;
        }
        self.simplex.set_sides(self.fixing, &Vec::from_iter(state.iter().map(|&value| Interval::exactly(value))))?;
        let mut is_admissible = false;
        loop {
            let is_unbounded = match self.with_cuts(cuts, true)? {
                Verdict::Optimal { levels, prices } if self.departure(&levels, state) <= NEAR_STATE => {
                    return Ok(Answer::Plan {
                        utility: dot(&self.lp.objective[..self.further], &levels[..self.further]),
                        cut: self.tangent(false, self.lp.value(&levels), &prices, state),
                        steps: self.firsts.iter().map(|&first| chain.step(&levels[first..])).collect(),
                    });
                }
                Verdict::Infeasible { .. } => return Ok(Answer::Contradictory),
                verdict => matches!(verdict, Verdict::Unbounded { .. }),
            };
            if !std::mem::replace(&mut is_admissible, true) {
                match self.distance(state, cuts)? {
                    Some((cut, departure)) if departure > NEAR_STATE / 4.0 => return Ok(Answer::Inadmissible(cut)),
                    Some(_) => {}
                    None => return Ok(Answer::Contradictory),
                }
            }
            match -self.lp.objective[self.further] {
                penalty if penalty < LAST_PENALTY * self.unit => self.set_penalty(RAISE * penalty)?,
                _ if is_unbounded => return Ok(Answer::Unbounded),
                _ => {
                    return Err(SolverError(
                        "a state is worth too much beside the utilities; measure it in smaller units".into(),
                    ));
                }
            }
        }
    }

    /// The largest of any state, as a share of its own size.
    fn departure(&self, levels: &[f64], state: &[f64]) -> f64 {
        let shares = levels[self.further..]
            .chunks(2)
            .zip(state)
            .map(|(both, value)| (both[0] + both[1]) / value.abs().max(LEAST_STATE_SIZE));
        shares.fold(0.0, f64::max)
    }

    fn set_penalty(&mut self, penalty: f64) -> Result<(), SolverError> {
        self.lp.objective[self.further..][..2 * self.states].fill(-penalty);
        self.simplex.set_returns_of_size(&self.lp.objective, self.unit)
    }

    /// Of an optimum as a function of the state. Tiny slopes are left out, since they would upset the solver.
    fn tangent(&self, is_feasibility: bool, optimum: f64, prices: &[f64], state: &[f64]) -> Cut {
        let prices = &prices[self.fixing..self.lp.sides.len()];
        let least = LEAST_STEEPNESS * if is_feasibility { 1.0 } else { self.unit };
        let steepest = prices.iter().fold(least, |largest, price| price.abs().max(largest));
        let slopes: Vec<f64> = prices.iter().map(|&price| unless_within(SLOPE_TRACE, price, steepest)).collect();
        Cut { is_feasibility, constant: optimum - dot(&slopes, state), slopes }
    }

    /// Solves until no cut is broken.
    fn with_cuts(&mut self, cuts: &[Cut], worth_counts: bool) -> Result<Verdict, SolverError> {
        loop {
            let verdict = self.simplex.solve(Change::Quotas)?;
            let is_new = |&at: &usize| self.loaded.iter().all(|&(loaded, _)| loaded != at);
            let missing: Vec<usize> = match &verdict {
                Verdict::Optimal { levels, .. } => {
                    let (state, worth) = (&levels[self.next..self.next + self.states], levels[levels.len() - 1]);
                    let counts = |(_, cut): &(usize, &Cut)| cut.is_feasibility || worth_counts;
                    let excess =
                        |(at, cut): (usize, &Cut)| (at, if cut.is_feasibility { 0.0 } else { worth } - cut.at(state));
                    let is_broken = |&(at, excess): &(usize, f64)| {
                        excess > BROKEN_CUT * (1.0 + cuts[at].constant.abs()) && is_new(&at)
                    };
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

    /// The tangent of minus the distance to the nearest admissible state, and the departure to that, if there is one.
    fn distance(&mut self, state: &[f64], cuts: &[Cut]) -> Result<Option<(Cut, f64)>, SolverError> {
        let returns = [vec![0.0; self.further], vec![-1.0; 2 * self.states], vec![0.0]].concat();
        self.simplex.set_returns(&returns)?;
        let verdict = self.with_cuts(cuts, false)?;
        self.simplex.set_returns_of_size(&self.lp.objective, self.unit)?;
        let Verdict::Optimal { levels, prices } = verdict else { return Ok(None) };
        Ok(Some((self.tangent(true, dot(&returns, &levels), &prices, state), self.departure(&levels, state))))
    }
}
