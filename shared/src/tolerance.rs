//! What a proof may put down to rounding.
//!
//! Each figure is judged against its "terms": the sum of the absolute values that it was added up from. That does not
//! change when a row, a column or the objective is scaled. The shares form a ladder, so that what one stage lets
//! pass, the next does too.

/// What is left of terms that cancel exactly, once they have been rounded to doubles.
pub const CANCELLED: f64 = 1e-14;
/// The share of its terms by which the simplex method's answer may miss a row or a reduced cost.
pub const SOLVED: f64 = 1e-11;
/// The same for the evidence of a run.
pub const PROVED: f64 = 1e-10;
/// A contradiction, or the gain along a ray, must exceed this share of its terms.
pub const SIGNIFICANT: f64 = 2e-12;
/// A reduced cost of this share of a typical cost is no rounding, unless it is [`CANCELLED`].
pub const REAL_COST: f64 = 1e-2;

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
