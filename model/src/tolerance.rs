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
/// One that is the difference of large priced limits is measured against this share of those, but never more loosely
/// than one of zero. At the default gap, that is [`CANCELLED`].
pub const CANCELLED_BOUND: f64 = 1e-8;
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

// ---- Integer activities.

/// A bound, or a level in a sector's own search, is a whole number if it is this close to one.
pub const WHOLE_LEVEL: f64 = 1e-9;
/// The same for the master's weights, which have HiGHS's tolerance. The second figure holds where rounding by the first
/// gives no plan, as beside a big-M.
pub const WHOLE_WEIGHT: [f64; 2] = [1e-6, 1e-13];
/// A bound that exceeds a plan's value by this share of it, or of the least return, is that value but for rounding.
pub const MET_BOUND: f64 = 1e-9;
/// Where every plan's value is a whole number, a bound this far below one is not rounded down.
pub const WHOLE_BOUND: f64 = 1e-6;
/// HiGHS's own tolerance for rows and integers, and a tighter one for rows with a big-M.
pub const MIP_TOLERANCES: [f64; 2] = [1e-6, 1e-8];
/// HiGHS is trusted with a big-M row if an integer within its tolerance lets through at most this share of the least
/// amount that matters in the row.
pub const MIP_LEAK: f64 = 1e-2;
/// A node's artificial activities are idle if they add up to less than this, each in its row's size.
pub const IDLE_ARTIFICIALS: f64 = 1e-9;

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

// ---- Published tables, in `tables` and `economics`. Their figures are rounded for print.

/// Two lines of a table are the same figures if they differ by this share in all.
pub const SAME_LINE: f64 = 0.01;
/// Outputs this close to 1 print as 1.00, and mark a table of coefficients.
pub const UNIT_OUTPUT: f64 = 5e-3;
/// A total may miss the sum of its rounded parts by this share, over all its cells.
pub const PUBLISHED_TOTAL: f64 = 2e-3;
/// Two lines are meant to be the same if they differ by this share in all, though some cells are plainly wrong.
pub const ROUGH_TOTAL: f64 = 0.05;
/// Some offices write a tiny figure for zero. An amount is taken for one below this share of all flows.
pub const NEGLIGIBLE_FLOW: f64 = 1e-10;
/// A row just below the flows is their total, and no sector, if each cell is within this share of its column's sum.
pub const UNLABELLED_TOTAL: f64 = 0.02;
/// Beyond the rounding of its figures, a sector may miss its output by this share. Sums of doubles are not exact
/// either.
pub const LEAST_IMBALANCE: f64 = 1e-5;
/// Nor is one below this share of all sectors' output.
pub const SLIGHT_IMBALANCE: f64 = 1e-7;
/// A table is refused if a sum misses its total by more than rounding, and by more than this share of the sector's
/// output. Official tables stay below it: the OECD's for Belgium misses by up to 0.6%.
pub const GROSS_IMBALANCE: f64 = 0.01;
/// A figure is a whole number of printed units if it is this close to one. Doubles do not hold decimals exactly.
pub const WHOLE_UNITS: f64 = 1e-6;
/// A column that adds up to 1 within this holds rounded shares, and not money.
pub const PRINTED_SHARES: f64 = 0.01;
/// Probabilities must add up to 1 within this, so that three times 0.333 will do.
pub const PRINTED_PROBABILITIES: f64 = 2e-3;

// ---- Leontief's inverse, the plan-frame and the national economy, in `economics`.

/// A larger multiplier means that the table is at the edge of being unproductive, where rounding decides.
pub const LARGEST_MULTIPLIER: f64 = 1e9;
/// A sector whose inputs come this close to its output leaves no surplus but for rounding.
pub const NO_SURPLUS: f64 = 1e-6;
/// An optimum that is to be kept may give way by this share, or rounding would leave no plan. Consumption below this
/// share of its ceiling is what that leaves of zero.
pub const KEPT_OPTIMUM: f64 = 1e-10;
/// An amount in balanced expansion is negative only beyond this. Less is the rounding of a zero.
pub const NEGATIVE_AMOUNT: f64 = 1e-9;
/// A bound of the plan-frame binds if its price exceeds this. Less is the solver's rounding.
pub const BINDING_PRICE: f64 = 1e-9;
/// An output below this share of the coming year's levels is what the solver left of a zero.
pub const CANCELLED_OUTPUT: f64 = 1e-11;
/// The weights of investment are divided by the capital that is lacking, so it must exceed this share of all capital.
pub const LACKING_CAPITAL: f64 = 1e-9;
/// A price below this share of the largest is zero but for the solver's tolerance, and implies no rate.
pub const LEAST_DISCOUNTED_PRICE: f64 = 1e-6;

// ---- Balanced growth, in `economics`.

/// The bracket around a growth factor is closed at this share of its upper end, near the last digits that its LPs give.
pub const GROWTH_BRACKET: f64 = 1e-11;
/// Intensities must yield this close to the factor times their inputs, or they live on the solver's tolerance.
pub const GROWTH_SHORTFALL: f64 = 1e-7;
/// Below this share of the whole, an intensity is rounding.
pub const INTENSITY_TRACE: f64 = 1e-13;
/// The expansion factor and the interest factor are told apart only beyond what each is proved to.
pub const SAME_FACTOR: f64 = 1e-7;

// ---- Stages, in `economics`.

/// A state within this share of an admissible one is admissible but for rounding.
pub const NEAR_STATE: f64 = 1e-8;
/// A smaller state counts as this large, or as the stage's typical amount if that is less.
pub const LEAST_STATE_SIZE: f64 = 20.0;
/// A cut enters a stage's LP if it is broken by this share of its constant. Less is the solver's rounding.
pub const BROKEN_CUT: f64 = 1e-11;
/// A cut is kept if it lowers the value function by this share of its terms. Otherwise rounding would add cuts for ever.
pub const NEW_CUT: f64 = 1e-11;
/// A cut's slope below this share of its steepest is left out, since it would upset the solver.
pub const SLOPE_TRACE: f64 = 1e-10;
/// A flatter cut is judged as if its steepest slope were this share of a typical utility, so that a cut of traces is
/// flat.
pub const LEAST_STEEPNESS: f64 = 1e-3;
/// A state is named as a cause of infeasibility if its slope in the feasibility cut is more than this rounding.
pub const BLAMED_SLOPE: f64 = 1e-9;

// ---- The double gradient method, in `economics`. Its normals and its preference have length 1.

/// A variable within this share of its terms is zero. A corner is solved for without refinement, and is no more exact.
pub const ZERO_VARIABLE: f64 = 1e-9;
/// Every coordinate carries the rounding of the whole point, so this share of the point's length counts among the
/// terms.
pub const POINT_TERMS: f64 = 1e-4;
/// So does this much, for a variable whose terms all vanish.
pub const LEAST_TERMS: f64 = 1e-3;
/// A variable falls along a direction of length 1 only if it does so faster than this. A held one drifts by less.
pub const FALLING_RATE: f64 = 1e-10;
/// A vector that keeps less than this share of its length outside a span lies in it but for rounding.
pub const WITHIN_SPAN: f64 = 1e-9;
/// A normal joins the basis set of a shot if it keeps this much outside the others' span. Any set will do there, so a
/// well-conditioned one is taken.
pub const SHOT_INDEPENDENCE: f64 = 1e-3;
/// The same for a corner, which has to follow the ranking, and may lose half of its digits for that.
pub const CORNER_INDEPENDENCE: f64 = 1e-7;
/// The same for a set that would otherwise stay incomplete.
pub const LEAST_INDEPENDENCE: f64 = 1e-10;
/// The potential's curvature is singular in doubles if a column keeps less than this share outside the others' span.
pub const SINGULAR_CURVATURE: f64 = 1e-15;
/// The two gradients are parallel, and leave nothing to mix, if they differ by less than this share.
pub const PARALLEL_GRADIENTS: f64 = 1e-7;
/// A row without coefficients is impossible if it misses its side by more than this rounding.
pub const EMPTY_ROW_MISS: f64 = 1e-9;
/// A lift within this share of the bounds that ask for it is their rounding.
pub const NO_LIFT: f64 = 1e-9;
/// A lift this share of the region's size below zero leaves every variable clear of its rounding.
pub const WELL_INSIDE: f64 = 1e-6;
/// A level below this share of the optimal corner's length is the rounding of a zero.
pub const CORNER_TRACE: f64 = 1e-13;
/// A bound is part of a contradiction if its cost is more than this rounding.
pub const CONFLICT_COST: f64 = 1e-9;
/// The share of the preference that the prices may leave unexplained, as their rounding.
pub const UNEXPLAINED_PREFERENCE: f64 = 1e-10;
/// Large prices carry more rounding, so this share of their length is added to the preference's.
pub const COST_TERMS: f64 = 1e-3;
/// A normal that explains less than this share of what is left stands at right angles to it, and cannot help.
pub const LEAST_PULL: f64 = 1e-9;

// ---- What a report takes for zero or for the same, in `report`.

/// Two values of an aim within this share are the same, since each may be off by [`DEFAULT_GAP`].
pub const SAME_AIM: f64 = 2e-6;
/// Below this share of the largest, or of 1, a price or a level is what an interior point leaves of zero.
pub const INTERIOR_TRACE: f64 = 1e-6;
