//! Numbers in MPS and LP files.

use super::Source;
use crate::limits::{INFINITE, infinite_if_huge};
use crate::{Interval, Result};

/// A number or an infinity, with Fortran's `1D3` allowed.
#[inline]
fn number(source: &Source, word: &str) -> Result<f64> {
    match word.parse::<f64>().or_else(|_| word.replace(['D', 'd'], "e").replace('−', "-").parse()) {
        Ok(value) if !value.is_nan() => Ok(value),
        _ => {
            let error = source.error(word, format!("`{word}` is not a number"));
            let has_comma = word.replace(',', ".").parse::<f64>().is_ok() && word.contains(',');
            Err(error.hint_if(has_comma, "write numbers with a decimal point and no commas"))
        }
    }
}

#[inline]
pub(super) fn coefficient(source: &Source, word: &str) -> Result<f64> {
    match number(source, word)? {
        value if value.abs() < INFINITE => Ok(value),
        _ => Err(source.error(word, format!("the coefficient `{word}` is too large; the limit is {INFINITE:e}"))),
    }
}

/// A bound or a right-hand side, where a huge value stands for infinity.
pub(super) fn limit(source: &Source, word: &str) -> Result<f64> {
    number(source, word).map(infinite_if_huge)
}

/// Whether an upper bound contradicts the default lower bound of zero by more than a rounding error.
pub(super) fn is_below_zero(upper: f64) -> bool {
    Interval::new(0.0, upper).uncrossed().width() < 0.0
}

/// Refuses an interval that asks for infinity itself.
pub(super) fn reachable(source: &Source, place: &str, interval: Interval) -> Result<Interval> {
    if interval.lower < f64::INFINITY && interval.upper > f64::NEG_INFINITY {
        return Ok(interval);
    }
    Err(source.error(place, format!("no value can meet this limit: {INFINITE:e} and more count as infinite")))
}

/// The shortest text that reads back as the same number.
pub struct Exact(pub f64);

impl std::fmt::Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let value = self.0 + 0.0;
        if value == 0.0 || (1e-5..1e16).contains(&value.abs()) { write!(f, "{value}") } else { write!(f, "{value:e}") }
    }
}
