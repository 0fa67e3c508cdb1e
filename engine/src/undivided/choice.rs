//! Whether a model that comes with sectors is better solved without them.

use counterplan_model::divided::{Divided, Sector};
use counterplan_model::wording::count;
use counterplan_numerics::cost::{ROUNDS, front_seconds, message_seconds, speed_up, vector_seconds};

use crate::machine::cores;
use crate::search::SMALL_MODEL;

/// A sector's own factorisation takes about as long again as its work on vectors.
const WITH_FACTORISATION: f64 = 2.0;
/// Sectors are ordered side by side, and each stays in the cache while it is worked on. The dialogue is left only if
/// its border costs it so many times as much, and these seconds in all.
const LEAST_RATIO: f64 = 1.3;
const LEAST_SECONDS: f64 = 0.2;
/// So many products of two entries of a column, for each cell of the border, leave hardly a cell empty.
const FILLING: f64 = 3.0;
/// Branch-and-price solves its master thousands of times, and its proposals are slow to agree on shared activities.
const MOST_CENTRAL_ROWS: usize = 1_000;
const MOST_TIES: usize = 100;

/// For a run with whole integers. Branch-and-price gains its bound from sectors that have integers in rows of their own.
pub fn has_no_useful_division(model: &Divided) -> bool {
    let central = model.centre.lp.constraints.positions();
    let gains = |Sector { lp, .. }: &&Sector| {
        let mut entries = lp.integers.iter().flat_map(|&column| lp.matrix.column(column));
        entries.any(|(row, _)| !central.contains_key(&lp.constraints[row]))
    };
    model.sectors.iter().filter(gains).count() < 2
        || central.len() > MOST_CENTRAL_ROWS
        || model.centre.ties.len() > MOST_TIES
}

/// The division's price is in its border, whose size is known without ordering anything. Logs the reason if it is.
pub fn is_faster(model: &Divided) -> bool {
    let (centre, cores) = (&model.centre, cores());
    if model.owners().map(|(_, lp)| lp.matrix.entries()).sum::<usize>() < SMALL_MODEL || !centre.branches.is_empty() {
        return false;
    }
    if model.sectors.len() == 1 && centre.lp.sides.is_empty() {
        return true;
    }
    let (central, ties) = (centre.lp.constraints.positions(), centre.tie_counts());
    let (mut all, mut slowest, mut sent, mut products) = (0.0, 0.0, 0.0, 0.0);
    let mut all_shares = 0;
    for (Sector { lp, .. }, ties) in model.sectors.iter().zip(ties) {
        let shares = lp.constraints.iter().filter(|name| central.contains_key(name)).count();
        all_shares += shares;
        let work = WITH_FACTORISATION * vector_seconds(lp.matrix.entries(), lp.bounds.len());
        // About the root of its own rows are eliminated last, with all of its border below them.
        let last = (lp.sides.len() - shares).isqrt();
        let with_border = work + front_seconds(last + ties, shares + ties) * f64::from(last > 0);
        (all, slowest) = (all + with_border, with_border.max(slowest));
        products += (0..lp.bounds.len()).map(|at| (lp.matrix.column(at).len().min(shares) as f64).powi(2)).sum::<f64>();
        sent += ((shares + ties) as f64).powi(2) / 2.0;
    }
    let border = central.len() + centre.ties_by_activity().count();
    let own_rows = model.sectors.iter().map(|sector| sector.lp.sides.len()).sum::<usize>() - all_shares;
    // Where the border is most of the model, and the columns themselves fill it, no order does better.
    if own_rows < border && products > FILLING * (border as f64).powi(2) {
        return false;
    }
    let sent = f64::min(sent, cores as f64 * (border as f64).powi(2) / 2.0);
    let divided = slowest.max(all / cores as f64) + front_seconds(border, 0) / speed_up(cores) + message_seconds(sent);
    // A border that many sectors touch comes last in any good order, so their work on it stays.
    let undivided = all / speed_up(cores);
    let is_faster = divided > LEAST_RATIO * undivided && ROUNDS * (divided - undivided) > LEAST_SECONDS;
    if is_faster {
        tracing::info!(
            "keeping {} apart across a border of {border} would cost time; --agents or --method insists on it",
            count(model.sectors.len(), "sector")
        );
    }
    is_faster
}

#[cfg(test)]
mod tests {
    use counterplan_model::Interval;
    use counterplan_model::division::Division;
    use counterplan_model::lp::{Lp, Sense};

    use super::*;

    /// Four sectors with no rows of their own.
    fn all_border(column_length: usize) -> Divided {
        let (rows, columns, mut random) = (3_000, 2_000, fastrand::Rng::with_seed(1));
        let sides = (0..rows).map(|row| (format!("r{row}"), Interval::at_most(1.0)));
        let mut lp = Lp::with_constraints(Sense::Maximise, sides);
        for column in 0..columns {
            let entries = random.choose_multiple(0..rows, column_length).into_iter().map(|row| (row, 1.0));
            lp.push_activity(&format!("x{column}"), 1.0, Interval::NON_NEGATIVE, entries);
        }
        let division = Division {
            sectors: (0..4).map(|sector| format!("s{sector}")).collect(),
            sector_of_row: vec![None; rows],
            assigned_columns: (0..columns).map(|column| (column, column % 4)).collect(),
        };
        division.split(&lp)
    }

    #[test]
    fn a_large_border_is_given_up_unless_the_columns_fill_it_anyway() {
        assert!(is_faster(&all_border(3)) && !is_faster(&all_border(200)));
    }
}
