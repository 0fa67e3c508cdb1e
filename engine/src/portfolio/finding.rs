//! What a solver has found on the undivided model. Nothing enters it before it has passed its test on the model as written.

use counterplan_model::dot;
use counterplan_model::gap::Gap;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Imprecision, Status, Stop};
use counterplan_model::sums::{Margin, RowSum};
use counterplan_shared::magnitudes::Magnitudes;
use counterplan_shared::proof::{Examination, contradicts, enter_tested, gauge, imprecisions, is_ray};
use counterplan_shared::protocol::{Adopted, Claim, Proof, Prove};

/// All figures are returns.
#[derive(Clone)]
pub(super) struct Finding {
    pub status: Status,
    /// Without a verdict: why the solver was stopped, and why it gave up if it did.
    pub stop: Stop,
    pub reason: Option<String>,
    pub gap: Gap,
    pub claim: Claim,
    pub levels: Option<Vec<f64>>,
    /// By row, or empty: prices or Farkas multipliers.
    pub prices: Vec<f64>,
    /// By column, or empty: reduced costs or a ray's rates.
    pub margins: Vec<f64>,
    /// Where the last test failed, or else what adds most to the gap.
    pub faults: Vec<Imprecision>,
    pub nodes: Option<u64>,
}

pub(super) fn magnitudes(lp: &Lp) -> Magnitudes {
    gauge(lp.objective.iter().copied(), lp.bounds.iter().chain(&lp.sides)).into()
}

impl Finding {
    pub fn new(lp: &Lp, target_gap: f64) -> Self {
        let mut gap = Gap::new(lp.sense, lp.constant, target_gap);
        gap.least_return = magnitudes(lp).least_return;
        let (reason, claim, levels, prices, margins, faults, nodes) = Default::default();
        let (status, stop) = (Status::Stopped, Stop::Precision);
        Self { status, stop, reason, gap, claim, levels, prices, margins, faults, nodes }
    }

    pub fn stopped(self, stop: Stop) -> Self {
        Self { stop, ..self }
    }

    pub fn gave_up(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self.stopped(Stop::Precision) }
    }

    pub fn is_verdict(&self) -> bool {
        self.status != Status::Stopped
    }

    /// Tests a plan, and the bound that the prices prove. Tells whether they close the gap.
    pub fn test_optimum(&mut self, lp: &Lp, levels: Option<Vec<f64>>, prices: Option<Vec<f64>>) -> bool {
        let (levels, claim) =
            (levels.map(|levels| clamped(lp, levels)), prices.as_ref().map_or(Claim::None, |_| Claim::Bound));
        let (proof, margins) = self.examine(lp, claim, levels.as_deref(), prices.as_deref().unwrap_or_default());
        let is_feasible = levels.is_some() && !proof.faults.iter().any(|fault| fault.is_breach);
        let value = proof.reckoned.as_ref().filter(|_| is_feasible).map(|reckoned| reckoned.value);
        (self.claim, self.prices, self.margins) =
            match enter_tested(&mut self.gap, &proof, value, prices.as_ref().map(|_| Vec::new())) {
                true => (claim, prices.unwrap_or_default(), margins),
                false => Default::default(),
            };
        (self.levels, self.faults) = (levels.filter(|_| self.gap.has_plan()), imprecisions(&proof));
        self.conclude(self.claim == Claim::Bound && self.gap.is_closed(), Status::Optimal)
    }

    /// Empty `multipliers` stand for limits that cross.
    pub fn test_multipliers(&mut self, lp: &Lp, mut multipliers: Vec<f64>) -> bool {
        multipliers.resize(lp.sides.len(), 0.0);
        let mut proof = self.examine(lp, Claim::Infeasible, None, &multipliers).0;
        proof.has_crossed_limits = lp.bounds.iter().chain(&lp.sides).any(|limits| limits.width() < 0.0);
        if contradicts(&proof) {
            (self.claim, self.levels, self.prices, self.margins) = (Claim::Infeasible, None, multipliers, Vec::new());
            self.gap.forget_figures();
        }
        self.conclude(contradicts(&proof), Status::Infeasible)
    }

    /// Returns the rates if they are a ray.
    pub fn test_ray(&self, lp: &Lp, mut rates: Vec<f64>, is_from_interior: bool) -> Option<Vec<f64>> {
        rates.resize(lp.bounds.len(), 0.0);
        rates.iter_mut().zip(&lp.bounds).for_each(|(rate, bounds)| *rate = bounds.recession().nearest(*rate) + 0.0);
        is_ray(&self.examine(lp, Claim::Unbounded, Some(&rates), &[]).0, is_from_interior).then_some(rates)
    }

    /// The model is unbounded if these levels, which go with a tested `ray`, are feasible.
    pub fn test_unbounded(&mut self, lp: &Lp, levels: Vec<f64>, ray: &[f64]) -> bool {
        let levels = clamped(lp, levels);
        let is_feasible = self.examine(lp, Claim::None, Some(&levels), &[]).0.faults.is_empty();
        if is_feasible {
            (self.claim, self.levels, self.prices, self.margins) =
                (Claim::Unbounded, Some(levels), Vec::new(), ray.to_vec());
            self.gap.forget_figures();
        }
        self.conclude(is_feasible, Status::Unbounded)
    }

    fn conclude(&mut self, holds: bool, verdict: Status) -> bool {
        self.status = if holds { verdict } else { Status::Stopped };
        holds
    }

    /// Also returns the reduced costs, if the claim has prices.
    fn examine(&self, lp: &Lp, claim: Claim, levels: Option<&[f64]>, prices: &[f64]) -> (Proof, Vec<f64>) {
        let (with_plan, least_return) = (levels.is_some() && claim != Claim::Unbounded, self.gap.least_return);
        let directive = &Prove { claim: claim.into(), with_plan, least_return, ..Prove::default() };
        let levels = levels.map_or_else(|| clamped(lp, vec![0.0; lp.bounds.len()]).into(), std::borrow::Cow::from);
        let returns = if claim == Claim::Infeasible { vec![0.0; levels.len()] } else { lp.returns() };
        let mut proof = Proof {
            reckoned: Some(Adopted { value: dot(&returns, &levels), ..Adopted::default() }),
            value_terms: returns.iter().zip(&*levels).map(|(value, level)| (value * level).abs()).sum(),
            ..Proof::default()
        };
        let mut examination = Examination { directive, owner: "the model", proof: &mut proof };
        let sums = RowSum::all(&lp.matrix, &levels).into_iter().enumerate();
        examination.rows(&lp.constraints, sums.map(|(row, sum)| (row, lp.sides[row], sum)), prices);
        let margin = |(column, &own): (usize, &f64)| {
            Margin::precise(own, lp.matrix.column(column).map(|(row, value)| (value, prices[row])))
        };
        let priced = returns.iter().enumerate().filter(|_| matches!(claim, Claim::Bound | Claim::Infeasible));
        let margins = Vec::from_iter(priced.map(margin));
        examination.activities(&lp.activities, &lp.bounds, &levels, &margins);
        (proof, margins.into_iter().map(|margin| margin.gain).collect())
    }
}

fn clamped(lp: &Lp, mut levels: Vec<f64>) -> Vec<f64> {
    levels.iter_mut().zip(&lp.bounds).for_each(|(level, bounds)| *level = bounds.nearest(*level) + 0.0);
    levels
}
