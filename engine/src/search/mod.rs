//! Finds sectors in an LP that comes without them.
//!
//! Each search gives candidates that put columns in groups. A row whose columns lie in several groups is central, and a
//! column in no group is shared by those whose rows it enters. The candidates with the best sizes are factorised
//! symbolically, and the one with the least predicted cost wins.

mod candidate;
mod components;
mod forecast;
mod linking_columns;
mod names;
mod partition;
mod parts;
mod shape;

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::division::{Division, Owner};
use counterplan_model::lp::Lp;
use counterplan_model::wording::count;
use counterplan_numerics::cost::SMALL_MODEL;
use rayon::prelude::*;

use self::candidate::{Candidate, Cost, MOST_CENTRAL};
pub use self::names::{by_labels, by_pattern};
use self::shape::Shape;

/// Without a wish for more, small parts are packed together until there are this many sectors.
const MOST_SECTORS: usize = 1_000;
/// A division with no more than this share of the rows in its border is worth knowing, whatever it costs.
const NATURAL: f64 = 0.1;
/// Partitioning is slow, and does not beat a division with less than this share.
const CLEARLY_NATURAL: f64 = 0.01;
/// The cheapest candidate rivals the natural ones if its border is within this factor of their limit.
const RIVAL_BORDER: f64 = 10.0;
/// A division is no real one unless its guessed cost is below this share of the undivided model's.
const BALANCED: f64 = 0.6;
const PARTS_TRIED: [usize; 3] = [2, 4, 8];
/// So many candidates get a forecast, as far as their guessed costs are within this factor of the least.
const FORECASTS: usize = 3;
const WORTH_A_FORECAST: f64 = 3.0;

/// The best division, into `wanted` sectors if that is given. Fails with the cause.
pub fn find(lp: &Lp, wanted: Option<usize>, cancel: &Cancel) -> Result<Result<Division, String>, Cancelled> {
    let (shape, whole) = (Shape::of(lp), Candidate::whole(lp));
    // A small model takes no time however it is divided.
    let (is_large, undivided) = (lp.matrix.entries() >= SMALL_MODEL, whole.guess(&shape));
    let mut rated = candidates(&shape, wanted, cancel)?;
    if is_large {
        rated = shortlist(rated, &undivided);
    }
    let forecast = |candidate: &Candidate| forecast::round_seconds(candidate.division(&shape).split(lp), cancel);
    if is_large && rated.iter().any(|(cost, _)| rated.len() > 1 || cost.central_share > NATURAL) {
        rated.par_iter_mut().for_each(|(cost, candidate)| cost.seconds = forecast(candidate).unwrap_or(f64::INFINITY));
    }
    let is_useful = |(cost, _): &(Cost, _)| match is_large {
        true => cost.central_share <= NATURAL || forecast(&whole).is_some_and(|seconds| cost.seconds < seconds),
        false => cost.seconds < undivided.seconds,
    };
    let best = rated.into_iter().min_by(|a, b| a.0.with_coupling().total_cmp(&b.0.with_coupling()));
    let best = best.filter(|best| wanted.is_some() || is_useful(best));
    // A forecast that was cut short has ruled its candidate out.
    cancel.check()?;
    Ok(match (best, wanted) {
        (Some((_, best)), _) => Ok(found(&shape, &best, wanted)),
        (None, None | Some(1)) => Ok(found(&shape, &whole, wanted)),
        (None, Some(wanted)) => {
            Err(format!("its {} cannot be divided into {wanted} sectors", count(lp.bounds.len(), "activity")))
        }
    })
}

/// Those that get a forecast. Sizes overrate what large sectors cost, so the candidates with the least border come first.
fn shortlist(rated: Vec<(Cost, Candidate)>, undivided: &Cost) -> Vec<(Cost, Candidate)> {
    let least = rated.first().map_or(0.0, |(cost, _)| cost.with_coupling());
    let has_any = |share: f64| rated.iter().any(|(cost, _)| is_lean(cost, share, undivided));
    let share = if has_any(CLEARLY_NATURAL) { CLEARLY_NATURAL } else { NATURAL };
    let (mut lean, mut others): (Vec<_>, Vec<_>) =
        rated.into_iter().partition(|(cost, _)| is_lean(cost, share, undivided));
    let has_chance = |cost: &Cost| {
        lean.is_empty() || cost.central_share <= MOST_CENTRAL.min(RIVAL_BORDER * share) && cost.with_coupling() == least
    };
    others.retain(|(cost, _)| cost.with_coupling() <= WORTH_A_FORECAST * least && has_chance(cost));
    let least = lean.first().map_or(0.0, |(cost, _)| cost.with_coupling());
    lean.retain(|(cost, _)| cost.with_coupling() <= WORTH_A_FORECAST * least);
    lean.into_iter().take(FORECASTS - 1).chain(others).take(FORECASTS).collect()
}

/// Whether a division has at most this share of the rows in its border, and yet does more than cut splinters off.
fn is_lean(cost: &Cost, share: f64, undivided: &Cost) -> bool {
    cost.central_share <= share && cost.seconds < BALANCED * undivided.seconds
}

/// Logs how it was found.
fn found(shape: &Shape, candidate: &Candidate, wanted: Option<usize>) -> Division {
    let division = candidate.division(shape);
    match (candidate.groups, wanted) {
        (1, Some(_)) => tracing::info!("the model is one sector, as asked"),
        (1, None) => tracing::info!("the model has no useful structure, so it is one sector"),
        (groups, _) => {
            let central = count(division.central_rows(shape.lp).len(), "central constraint");
            let border = match division.owners(shape.lp).into_iter().filter(|&owner| owner == Owner::Shared).count() {
                0 => format!(" and {central}"),
                shared => format!(", {} and {central}", count(shared, "shared activity")),
            };
            tracing::info!("found {}{border} {}", count(groups, "sector"), candidate.origin);
        }
    }
    division
}

/// The distinct ones that fit, from the least guessed cost up. The slow searches are left out where
/// they cannot win.
fn candidates(shape: &Shape, wanted: Option<usize>, cancel: &Cancel) -> Result<Vec<(Cost, Candidate)>, Cancelled> {
    if wanted == Some(1) {
        return Ok(Vec::new());
    }
    let rate = |candidate: Candidate| {
        cancel.check().ok()?;
        let candidate = candidate.without_rowless_groups(shape, wanted).packed(shape, wanted.unwrap_or(MOST_SECTORS));
        let cost = candidate.guess(shape);
        let fits = wanted
            .map_or(candidate.groups > 1 && cost.central_share <= MOST_CENTRAL, |wanted| candidate.groups == wanted);
        fits.then_some((cost, candidate))
    };
    let rate_all = |shape: &Shape, found: Vec<Candidate>| -> Vec<_> {
        found.into_par_iter().filter_map(|candidate| rate(candidate.sharing(shape))).collect()
    };
    let dense = linking_columns::dense(shape);
    let sparse = (!dense.is_empty()).then(|| Shape::without(shape.lp, &dense));
    let mut rated = rate_all(shape, names::candidates(shape.lp));
    for shape in [shape].into_iter().chain(&sparse) {
        rated.extend(rate_all(shape, components::candidates(shape, true)));
    }
    if shape.lp.matrix.entries() >= SMALL_MODEL {
        let sets = linking_columns::by_leaps(shape).into_par_iter().filter(|columns| *columns != dense);
        let shapes = sets.map(|columns| Shape::without(shape.lp, &columns));
        rated.par_extend(shapes.flat_map_iter(|shape| rate_all(&shape, components::candidates(&shape, false))));
    }
    let best = rated.iter().map(|(cost, _)| cost).min_by(|a, b| a.with_coupling().total_cmp(&b.with_coupling()));
    let undivided = Candidate::whole(shape.lp).guess(shape);
    if best.is_none_or(|cost| !is_lean(cost, CLEARLY_NATURAL, &undivided)) {
        let (shape, parts) =
            (sparse.as_ref().unwrap_or(shape), wanted.map_or(PARTS_TRIED.to_vec(), |wanted| vec![wanted]));
        let mut found: Vec<_> =
            parts.into_iter().filter_map(|parts| partition::candidate(shape, parts, cancel)).collect();
        found.extend(Vec::from_iter(found.iter().filter_map(|candidate| candidate.sharing_strays(shape))));
        rated.extend(rate_all(shape, found));
    }
    rated.sort_by(|a, b| a.0.with_coupling().total_cmp(&b.0.with_coupling()));
    rated.dedup_by(|a, b| a.1.group_of == b.1.group_of);
    cancel.check().map(|()| rated)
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
        let division = find(lp, wanted, &Cancel::NEVER).unwrap().unwrap();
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

    /// Plants of a size that is chosen once serve each hour's demand, and a store carries from hour to hour.
    fn hours(count: usize, plants: usize, has_yearly_limit: bool) -> Lp {
        let (height, mut random) = (plants + 1, fastrand::Rng::with_seed(1));
        let sides = |row: usize| match row {
            _ if row == count * height => Interval::at_most(count as f64),
            _ if row.is_multiple_of(height) => Interval::exactly(1.0 + (row % 7) as f64),
            _ => Interval::at_most(0.0),
        };
        let mut lp =
            Lp::with_constraints(Sense::Minimise, (0..=count * height).map(|row| (format!("c{row}"), sides(row))));
        let mut columns: Vec<Vec<(usize, f64)>> = Vec::new();
        for plant in 1..=plants {
            columns.push((0..count).map(|hour| (hour * height + plant, -0.1 - random.f64())).collect());
            columns.extend((0..count).map(|hour| vec![(hour * height, 1.0), (hour * height + plant, 1.0)]));
        }
        if has_yearly_limit {
            columns[1..=count].iter_mut().for_each(|entries| entries.push((count * height, 1.0)));
        }
        columns.extend((1..count).map(|hour| vec![((hour - 1) * height, -1.0), (hour * height, 0.9)]));
        random.shuffle(&mut columns);
        for (at, entries) in columns.into_iter().enumerate() {
            lp.push_activity(&format!("x{at}"), 1.0 + random.f64(), Interval::NON_NEGATIVE, entries);
        }
        lp
    }

    /// The sectors, the central rows and the shared columns.
    fn borders(lp: &Lp) -> (usize, usize, usize) {
        let division = find(lp, None, &Cancel::NEVER).unwrap().unwrap();
        let shared = division.owners(lp).into_iter().filter(|&owner| owner == Owner::Shared).count();
        (division.sectors.len(), division.central_rows(lp).len(), shared)
    }

    #[test]
    fn a_chain_in_time_is_cut_into_slices_that_share_its_investments() {
        for has_yearly_limit in [false, true] {
            let (sectors, central, shared) = borders(&hours(2_000, 5, has_yearly_limit));
            assert!(sectors >= 2 && shared >= 5 && central + shared - 6 <= 2 * sectors, "{sectors} {central} {shared}");
        }
    }

    #[test]
    fn a_first_stage_is_found_even_if_its_columns_are_shorter_than_the_rest() {
        let (blocks, mut random) = (hidden_blocks(0, 0), fastrand::Rng::with_seed(2));
        let mut lp = Lp::with_constraints(Sense::Minimise, blocks.constraints.iter().zip(blocks.sides.iter().copied()));
        for column in 0..8 {
            let rows = random.choose_multiple(0..240, 3).into_iter().map(|row| (row, -1.0));
            lp.push_activity(&format!("y{column}"), 1.0, Interval::NON_NEGATIVE, rows);
        }
        (0..720)
            .for_each(|at| lp.push_activity(&format!("x{at}"), -1.0, Interval::NON_NEGATIVE, blocks.matrix.column(at)));
        let (sectors, central, shared) = borders(&lp);
        assert!(sectors == 6 && central + shared <= 8 && shared > central, "{sectors} {central} {shared}");
    }

    #[test]
    fn a_model_that_is_all_links_is_one_sector() {
        assert_eq!(sectors_and_central_rows(&hidden_blocks(600, 30), None), (1, 0));
        assert!(find(&hidden_blocks(0, 0), Some(9_999), &Cancel::NEVER).unwrap().is_err());
    }
}
