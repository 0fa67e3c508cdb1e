//! Rows such as `x <= M y`, in which an integer has a far larger coefficient than the rest.
//!
//! HiGHS takes an integer within its tolerance of zero for zero. Times M, that can be as much as any level that matters,
//! and then its presolve, its cuts and its pruning all go wrong. So M is cut down to what the bounds need
//! (coefficient tightening, Savelsbergh 1994), and what is left of it decides whether HiGHS can be trusted.

use counterplan_model::sizes::{power_of_two, typical_size};
use counterplan_model::{Interval, Matrix};

use super::propagation::{LeastActivity, Rows, inequalities};

/// A coefficient is changed only if it is this many times too large. HiGHS deals with the rest itself.
const LEAST_EXCESS: f64 = 16.0;
/// A right-hand side tells of a column's levels unless the row has an entry this many times larger than the column's.
const DOMINANT_ENTRY: f64 = 1e3;
/// A level below this share of the model's typical one is taken for noise in the data.
const NEGLIGIBLE_LEVEL: f64 = 1e-3;

/// Rows that allow the same whole solutions within the bounds that they were tightened for, and no others outside.
#[derive(Clone)]
pub(super) struct Tightened {
    pub matrix: Matrix,
    pub sides: Vec<Interval>,
    /// By column. For an integer that is not fixed: the largest ratio of an entry to the least amount that matters in
    /// its row. Otherwise zero.
    pub leverage: Vec<f64>,
}

/// For each column, the least level that is likely to matter, as the right-hand sides tell it. It is 1 for an integer.
pub(super) fn resolutions(rows: Rows) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; rows.is_integer.len()];
    for (row, &sides) in rows.sides.iter().enumerate() {
        let largest = rows.entries(row, 1.0).fold(0.0, |largest, (_, entry)| entry.abs().max(largest));
        for (_, side) in inequalities(sides).filter(|(_, side)| *side != 0.0) {
            for (column, entry) in rows.entries(row, 1.0).filter(|(_, entry)| DOMINANT_ENTRY * entry.abs() >= largest) {
                least[column] = least[column].min((side / entry).abs());
            }
        }
    }
    let continuous = least.iter().zip(rows.is_integer).filter(|(_, is_integer)| !**is_integer);
    let typical = typical_size(continuous.map(|(&level, _)| level)).unwrap_or(1.0);
    let resolution = |(level, &is_integer): (&f64, &bool)| {
        if is_integer { 1.0 } else { level.clamp(NEGLIGIBLE_LEVEL * typical, typical) }
    };
    least.iter().zip(rows.is_integer).map(resolution).collect()
}

pub(super) fn tighten(rows: Rows, bounds: &[Interval], resolutions: &[f64]) -> Tightened {
    let (mut by_row, mut sides, mut leverage) =
        (Matrix::new(bounds.len()), rows.sides.to_vec(), vec![0.0; bounds.len()]);
    let is_switch = |column: usize| rows.is_integer[column] && !bounds[column].is_point();
    for (row, sides) in sides.iter_mut().enumerate() {
        let mut entries = Vec::from_iter(rows.entries(row, 1.0));
        if let [(sign, side)] = Vec::from_iter(inequalities(*sides))[..] {
            // A step of a switch need only make up for the most by which the row can be broken.
            let excess = LeastActivity::of(rows.entries(row, -sign), bounds).room(-side, 0.0);
            let least_entry = entries.iter().fold(f64::INFINITY, |least, (_, entry)| entry.abs().min(least));
            let enough = if excess.is_finite() { 2.0 * power_of_two(excess.max(least_entry)) } else { excess };
            // The large terms cancel first, so that the new side keeps its digits.
            let (mut rest, mut new_terms) = (sign * side, 0.0);
            for (column, entry) in
                entries.iter_mut().filter(|(at, entry)| is_switch(*at) && entry.abs() > LEAST_EXCESS * enough)
            {
                let (tight_end, new) = (bounds[*column].best_end(sign * *entry), enough.copysign(*entry));
                (rest, new_terms, *entry) = (rest - *entry * tight_end, new_terms + new * tight_end, new);
            }
            *sides = sides.recession().shifted(rest + new_terms);
        }
        let least = least_amount(&entries, rows.is_integer, bounds, resolutions);
        for &(column, entry) in entries.iter().filter(|(column, _)| is_switch(*column)) {
            leverage[column] = (entry.abs() / least).max(leverage[column]);
        }
        by_row.push_column(entries);
    }
    Tightened { matrix: by_row.transposed(), sides, leverage }
}

/// The least change in a row's sum that matters. Small entries of continuous columns are below the row's own tolerance,
/// whatever the integers do, so those columns count with the largest of their entries.
fn least_amount(entries: &[(usize, f64)], is_integer: &[bool], bounds: &[Interval], resolutions: &[f64]) -> f64 {
    let (mut least_step, mut largest_entry, mut least_level) = (f64::INFINITY, 0.0, f64::INFINITY);
    for &(column, entry) in entries.iter().filter(|(column, _)| !bounds[*column].is_point()) {
        if is_integer[column] {
            least_step = least_step.min(entry.abs());
        } else {
            (largest_entry, least_level) = (entry.abs().max(largest_entry), least_level.min(resolutions[column]));
        }
    }
    if largest_entry > 0.0 { least_step.min(largest_entry * least_level) } else { least_step }
}
