//! Finite bounds that the rows imply for activities that have none.

use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::{Interval, Matrix};

/// One bound may follow from another, down a chain of so many rows.
const PASSES: usize = 4;

pub(super) fn bounds(matrix: &Matrix, sides: &[Interval], given: &[Interval], integers: &[usize]) -> Vec<Interval> {
    let (by_row, mut bounds) = (matrix.transposed(), given.to_vec());
    let make_whole = |bounds: &mut [Interval]| integers.iter().for_each(|&at| bounds[at] = bounds[at].whole());
    make_whole(&mut bounds);
    for _ in 0..PASSES {
        for (row, sides) in sides.iter().enumerate() {
            for (sign, side) in [(1.0, sides.upper), (-1.0, -sides.lower)].into_iter().filter(|side| side.1.is_finite())
            {
                let entries = by_row.column(row).map(|(column, entry)| (column, sign * entry));
                let least = entries.clone().map(|(column, entry)| entry * bounds[column].best_end(-entry));
                let (least, terms) =
                    least.fold((0.0, side.abs()), |(sum, terms), term| (sum + term, terms + term.abs()));
                let room = side - least + PLAN_TOLERANCE * terms;
                for (column, entry) in entries.filter(|entry| entry.1 != 0.0 && room.is_finite()) {
                    let Interval { lower, upper } = &mut bounds[column];
                    match entry > 0.0 {
                        true if upper.is_infinite() => *upper = *lower + room / entry,
                        false if lower.is_infinite() => *lower = *upper + room / entry,
                        _ => {}
                    }
                }
            }
        }
        make_whole(&mut bounds);
    }
    bounds
}
