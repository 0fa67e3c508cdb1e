//! Every tolerance of the solvers. `check` has its own, so that it stays a second opinion.
//!
//! Each figure is judged against its "terms": the sum of the absolute values that it was added up from. That does not
//! change when a row, a column or the objective is scaled. The first shares form a ladder, so that what one stage lets
//! pass, the next does too.

/// What is left of terms that cancel exactly, once they have been rounded to doubles.
pub const CANCELLED: f64 = 1e-14;
/// A pivot, a price or a column's gain below this share of its terms is the rounding of the data that it came from.
pub const NOISE: f64 = 1e-13;
/// The share of its terms by which the simplex method's answer may miss a row or a reduced cost.
pub const SOLVED: f64 = 1e-11;
/// The same for the evidence of a run.
pub const PROVED: f64 = 1e-10;
/// A contradiction, or the gain along a ray, must exceed this share of its terms.
pub const SIGNIFICANT: f64 = 2e-12;
/// A reduced cost of this share of a typical cost is no rounding, unless it is [`CANCELLED`].
pub const REAL_COST: f64 = 1e-2;
/// A plan without evidence, such as an official one, may break a row by this share of max(1, its terms).
pub const PLAN_TOLERANCE: f64 = 1e-6;

/// A row of small terms may be missed by this share of them, and by no more than this much.
const SMALL_MISS: f64 = 1e-7;
/// A row whose terms all vanish is judged as if its largest coefficient had this level.
const VANISHING_LEVEL: f64 = 1e-3;
/// A reduced cost whose terms all vanish may be this share of the model's least cost.
const VANISHING_GAIN: f64 = 1e-8;
/// A bound is out of reach if it is further from a level than this many times the level, or 1.
const REACH: f64 = 1e4;

/// By how much a plan may miss a row with these terms and this largest coefficient.
#[inline]
pub fn allowed_miss(terms: f64, largest_entry: f64) -> f64 {
    (PROVED * terms).max(SMALL_MISS * terms.max(VANISHING_LEVEL * largest_entry).min(1.0))
}

/// How large a reduced cost may be that no bound within reach backs. `least_return` is the model's least cost that is
/// not zero, so large penalties excuse nothing.
#[inline]
pub fn allowed_gain(terms: f64, largest_entry: f64, least_return: f64) -> f64 {
    PROVED * terms + VANISHING_GAIN * least_return * largest_entry.min(1.0)
}

#[inline]
pub fn is_within_reach(level: f64, bound: f64) -> bool {
    (bound - level).abs() <= REACH * level.abs().max(1.0)
}

/// Zero, if the sum is only what rounding left of its absolute `terms`.
#[inline]
pub fn unless_cancelled(sum: f64, terms: f64) -> f64 {
    unless_within(CANCELLED, sum, terms)
}

/// Zero, if the sum is no more than this `share` of its absolute `terms`.
#[inline]
pub fn unless_within(share: f64, sum: f64, terms: f64) -> f64 {
    if sum.abs() > share * terms { sum } else { 0.0 }
}

// ---- The simplex method, in `numerics`.

/// HiGHS's primal and dual feasibility tolerance, on scaled rows and returns.
pub const HIGHS_TOLERANCE: f64 = 1e-8;
/// The same for the dense tableau. It is tighter, so that HiGHS would accept its answers.
pub const TABLEAU_TOLERANCE: f64 = 1e-9;
/// A smaller pivot would cost the tableau half of its digits.
pub const LEAST_PIVOT: f64 = 1e-7;
/// The share of its terms, or of 1, by which a solve that nothing rests on yet may miss a row.
pub const ROUGH_MISS: f64 = 1e-5;
/// A level up to this share of the largest, or of 1,000, may be a zero.
pub const LEVEL_TRACE: f64 = 1e-13;
/// A price of this share of a typical return keeps its sign under iterative refinement.
pub const FIRM_PRICE: f64 = 1e-6;
/// A column of a given basis is left out if no pivot is left that has this share of its entries.
pub const DEPENDENT_COLUMN: f64 = 1e-14;
/// With twice the digits, a sum below this share of its terms is the arithmetic's own rounding.
pub const DOUBLE_DOUBLE_ROUNDING: f64 = 1e-26;

// ---- Presolve and the factorisation, in `numerics`.

/// Limits that cross by less than this share of their terms count as equal.
pub const CROSSED_LIMITS: f64 = 1e-12;
/// This share of a diagonal is added to it. It outweighs the rounding in the pivot of a nearly dependent row.
pub const PIVOT_LIFT: f64 = 1e-15;
/// A pivot below this share of its diagonal is what rounding left of a dependent row.
pub const PIVOT_FLOOR: f64 = 1e-16;

// ---- The rule for stopping.

/// The target for the gap, unless the user sets one.
pub const DEFAULT_GAP: f64 = 1e-6;
/// A plan's value may pass the bound by this share through rounding alone. The bound then moves with it.
pub const CROSSED_BOUND: f64 = 1e-7;
/// A tested objective or bound that is within this share of the method's own leaves that as it is.
pub const SAME_FIGURE: f64 = 1e-12;
/// An objective whose terms cancel is measured against this share of them.
pub const CANCELLED_OBJECTIVE: f64 = 1e-6;
/// An objective below the first share of the least return cannot be told from zero, and is measured against the second.
pub const ZERO_OBJECTIVE: (f64, f64) = (1e-10, 1e-4);
/// An optimum of the undivided LP is a vertex, and leaves no more than this share of its terms open.
pub const VERTEX_GAP: f64 = 1e2 * PROVED;

// ---- `proposals` and the approximation method.

/// A stored program may break a row by a tenth of what a plan may, which leaves room for the blend.
pub const PROPOSAL_BREACH: f64 = PLAN_TOLERANCE / 10.0;
/// A stored ray may leave a row by this share of the row's terms.
pub const RAY_BREACH: f64 = 1e-9;
/// An untested ray must gain this share of the largest terms. Less may come from traces in the centre's prices.
pub const LEAST_TRUSTED_GAIN: f64 = 1e-9;
/// Rounding and smoothing leave traces of prices in the master, of up to this share of the largest.
pub const PRICE_TRACE: f64 = 1e-9;
/// The least shortfall counts as found when the blend's is within this share of the bound on it.
pub const SHORTFALL_GAP: f64 = 1e-6;
/// A sector's shadow price within this share of the mean is level with it.
pub const LEVEL_PRICE: f64 = 1e-6;
/// A branch solves its members' problem to this gap. What is left of it goes to the parent as slack.
pub const BRANCH_GAP: f64 = 1e-10;
/// In a branch's stored blend, the weights of each member's programs must add up to 1 within this.
pub const WEIGHT_ERROR: f64 = 1e-9;

// ---- `potential`.

/// A point has a bound if its dual infeasibility is at most this. The contract names the figure.
pub const PRICE_ERROR: f64 = 1e-8;
/// A point is no plan if it breaks a row by more than this share of its terms. Agents that prove are stricter.
pub const POINT_BREACH: f64 = 2e-7;
/// The plan that goes with a ray has no prices to value its misses, so it gets only this share of [`allowed_miss`].
pub const SURE_PLAN: f64 = 1e-3;
/// Prices carry rounding of this share of the largest, which no reduced cost can be judged beyond.
pub const PRICE_NOISE: f64 = 1e-5;
/// Residuals below this share matter to neither the plan nor the bound.
pub const HARMLESS_RESIDUAL: f64 = 1e-9;
/// A linear solve whose error is below this share of a first level is never taken for spoilt.
pub const HARMLESS_SOLVE_ERROR: f64 = 1e-7;
/// In a runaway direction, entries up to these shares of the largest are taken for zero. Each is tried in turn.
pub const DIRECTION_TRACES: [f64; 2] = [1e-7, 1e-12];
/// Two agents' copies of a central price are the same if they agree to this share.
pub const SAME_PRICE: f64 = 1e-12;

// ---- Fictitious play.

/// An artificial activity below this share of its quota is rounding. Such levels add up to less than a proof allows.
pub const NEGLIGIBLE_ARTIFICIAL: f64 = 1e-11;
/// Penalties that cost less than this share of the optimum prove nothing.
pub const NEGLIGIBLE_PENALTY: f64 = 1e-9;

// ---- What is done with a result.

/// A use below this share of its constraint's terms is the interior's trace of a zero, and `--polish` clears it.
pub const USE_TRACE: f64 = 1e-8;
/// Along a ray, a rate below this share of the sector's fastest is rounding.
pub const RATE_TRACE: f64 = 1e-9;
/// A sweep's limits stay this share short of what has been reached, which rounding could put out of reach.
pub const SWEEP_MARGIN: f64 = 1e-9;
