//! Finds sectors in an LP that comes without them.
//!
//! Each search gives candidates that put every column in a group. A row whose columns lie in several groups
//! is central. The candidate with the least predicted cost wins.

mod candidate;
mod components;
mod error;
mod names;
mod partition;

use counterplan_model::division::Division;
use counterplan_model::lp::Lp;
use counterplan_model::wording::count;
use rayon::prelude::*;

use self::candidate::{Candidate, MOST_CENTRAL, Shape};
use self::error::SearchError;
pub use self::names::by_pattern;

/// Without a wish for more, small parts are packed together until there are this many sectors.
const MOST_SECTORS: usize = 1_000;
/// Partitioning is slow, and does not beat a natural division that leaves less than this share central.
const CLEARLY_NATURAL: f64 = 0.1;
const PARTS_TRIED: [usize; 3] = [2, 4, 8];

pub struct Found {
    pub division: Division,
    /// How it was found, for the user.
    pub account: String,
}

/// The best division, into `wanted` sectors if that is given.
pub fn find(lp: &Lp, wanted: Option<usize>) -> Result<Found, SearchError> {
    let shape = Shape::of(lp);
    let whole = || Candidate::whole(lp);
    if wanted == Some(1) {
        return Ok(Found { division: whole().division(&shape), account: "the model is one sector, as asked".into() });
    }
    let rate = |candidate: Candidate| {
        let candidate = candidate.without_rowless_groups(&shape, wanted).packed(&shape, wanted.unwrap_or(MOST_SECTORS));
        let cost = candidate.cost(&shape);
        let fits = wanted
            .map_or(candidate.groups > 1 && cost.central_share <= MOST_CENTRAL, |wanted| candidate.groups == wanted);
        fits.then_some((cost, candidate))
    };
    let (by_rows, by_names) = rayon::join(|| components::candidates(&shape), || names::candidates(lp));
    let mut rated: Vec<_> = by_rows.into_par_iter().chain(by_names).filter_map(rate).collect();
    if !rated.iter().any(|(cost, _)| cost.central_share <= CLEARLY_NATURAL) {
        let parts = wanted.map_or(PARTS_TRIED.to_vec(), |wanted| vec![wanted]);
        rated.extend(parts.into_iter().filter_map(|parts| partition::candidate(&shape, parts)).filter_map(rate));
    }
    let best = rated.into_iter().min_by(|a, b| a.0.with_coupling().total_cmp(&b.0.with_coupling()));
    match (best.filter(|(cost, _)| wanted.is_some() || cost.seconds < whole().cost(&shape).seconds), wanted) {
        (Some((_, best)), _) => {
            let division = best.division(&shape);
            let central = count(division.central_rows(lp).len(), "central constraint");
            Ok(Found {
                account: format!("found {} and {central} {}", count(best.groups, "sector"), best.origin),
                division,
            })
        }
        (None, None) => Ok(Found {
            division: whole().division(&shape),
            account: "the model has no useful structure, so it is one sector".into(),
        }),
        (None, Some(wanted)) => Err(SearchError::Indivisible { activities: lp.bounds.len(), wanted }),
    }
}

#[cfg(test)]
mod tests {
    use counterplan_model::Interval;
    use counterplan_model::lp::Sense;

    use super::*;

    /// Six blocks of 40 rows and `links` rows across them, shuffled, with names that tell nothing.
    fn hidden_blocks(links: usize, link_length: usize) -> Lp {
        let mut random = fastrand::Rng::with_seed(7);
        let mut rows: Vec<usize> = (0..240 + links).collect();
        random.shuffle(&mut rows);
        let mut columns: Vec<Vec<usize>> = (0..720)
            .map(|column| {
                [0, 1 + column / 240, 7].map(|step| rows[column % 6 * 40 + (column / 6 + step) % 40]).to_vec()
            })
            .collect();
        for link in 0..links {
            random
                .choose_multiple(0..720, link_length)
                .into_iter()
                .for_each(|column| columns[column].push(rows[240 + link]));
        }
        random.shuffle(&mut columns);
        let mut lp = Lp::with_constraints(
            Sense::Minimise,
            (0..rows.len()).map(|row| (format!("r{row}"), Interval::at_most(1.0))),
        );
        columns.iter().enumerate().for_each(|(at, rows)| {
            lp.push_activity(&format!("x{at}"), 1.0, Interval::NON_NEGATIVE, rows.iter().map(|&row| (row, 1.0)))
        });
        lp
    }

    fn sectors_and_central_rows(lp: &Lp, wanted: Option<usize>) -> (usize, usize) {
        let division = find(lp, wanted).unwrap().division;
        (division.sectors.len(), division.central_rows(lp).len())
    }

    #[test]
    fn long_rows_are_set_aside() {
        assert_eq!(sectors_and_central_rows(&hidden_blocks(5, 60), None), (6, 5));
        assert_eq!(sectors_and_central_rows(&hidden_blocks(5, 60), Some(3)), (3, 5));
    }

    #[test]
    fn links_no_longer_than_other_rows_are_found_by_partitioning() {
        let (sectors, central) = sectors_and_central_rows(&hidden_blocks(12, 4), Some(6));
        assert!(sectors == 6 && central <= 12, "{central}");
    }

    #[test]
    fn a_model_that_is_all_links_is_one_sector() {
        assert_eq!(sectors_and_central_rows(&hidden_blocks(600, 30), None), (1, 0));
        assert!(find(&hidden_blocks(0, 0), Some(9_999)).is_err());
    }
}
