//! Seeded block LPs of every status, with every kind of bound and row.
//!
//! The figures are small whole numbers, so a model is clearly of one status. Scaling comes afterwards and
//! changes no plan, so the truth can be taken from the well-scaled model.

use crate::oracle::solve_once;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::{Interval, Matrix};
use fastrand::Rng;

use crate::exact_judge::Truth;

pub struct RandomLp {
    pub lp: Lp,
    pub division: Division,
    pub truth: Truth,
}

pub fn random_lp(seed: u64, scaled: bool) -> RandomLp {
    let random = &mut Rng::with_seed(seed);
    let (mut lp, division) = plain_lp(random, 14);
    let mut truth = by_highs(&lp);
    if scaled {
        scale(random, &mut lp, &mut truth);
    }
    RandomLp { lp, division, truth }
}

/// For a well-scaled model, which needs no exact arithmetic.
pub fn by_highs(lp: &Lp) -> Truth {
    match solve_once(lp).unwrap() {
        Verdict::Optimal { levels, .. } => Truth::Optimal { value: lp.value(&levels), prices: None },
        Verdict::Infeasible { .. } => Truth::Infeasible,
        Verdict::Unbounded { .. } => Truth::Unbounded,
    }
}

/// Now and then a sector has up to `most_rows`.
pub fn plain_lp(random: &mut Rng, most_rows: usize) -> (Lp, Division) {
    let sectors = random.usize(1..=5);
    let largest = if random.u8(..8) == 0 { most_rows } else { 5 };
    let mut sector_of_row: Vec<Option<usize>> = vec![None; random.usize(0..=largest)];
    let mut owners: Vec<Option<usize>> = vec![None; random.usize(0..=4).saturating_sub(2)];
    for sector in 0..sectors {
        sector_of_row.extend(vec![Some(sector); random.usize(0..=largest)]);
        owners.extend(vec![Some(sector); random.usize(1..=largest + 2)]);
    }
    // In a third of the models, the columns that no sector owns also enter the sectors' own rows.
    let with_shared = random.u8(..3) == 0;
    owners.extend(vec![None; usize::from(with_shared)]);
    let mut triplets = Vec::new();
    for (row, sector) in sector_of_row.iter().enumerate() {
        let twin = (0..row).rfind(|&earlier| sector_of_row[earlier] == *sector).filter(|_| random.u8(..12) == 0);
        let entries: Vec<_> = match twin {
            Some(twin) => triplets
                .iter()
                .filter(|entry: &&(usize, usize, f64)| entry.0 == twin)
                .map(|entry| (row, entry.1, 2.0 * entry.2))
                .collect(),
            None => (0..owners.len())
                .filter(|&column| {
                    sector.is_none() || owners[column] == *sector || (with_shared && owners[column].is_none())
                })
                .map(|column| (row, column, (random.i32(0..=1) * random.i32(-4..=6)).into()))
                .collect(),
        };
        triplets.extend(entries);
    }
    let matrix = Matrix::from_triplets(sector_of_row.len(), owners.len(), triplets);

    // Bounds and sides are laid around a point, so the model is feasible unless a side is then moved.
    let point: Vec<f64> = owners.iter().map(|_| random.i32(-2..=6).into()).collect();
    let open_share = [0.0, 0.15, 0.5][random.usize(..3)];
    let bounds: Vec<Interval> = point.iter().map(|&level| around(random, level, open_share, true)).collect();
    let mut sides: Vec<Interval> =
        matrix.times(&point).into_iter().map(|sum| around(random, sum, 0.6, false)).collect();
    for _ in 0..if sides.is_empty() || random.u8(..4) > 0 { 0 } else { 2 } {
        let row = random.usize(..sides.len());
        sides[row] = sides[row].shifted(random.i32(-40..=40).into());
    }

    let sense = if random.bool() { Sense::Maximise } else { Sense::Minimise };
    let mut lp =
        Lp::with_constraints(sense, sides.into_iter().enumerate().map(|(row, sides)| (format!("r{row}"), sides)));
    for (column, bounds) in bounds.into_iter().enumerate() {
        lp.push_activity(&format!("x{column}"), random.i32(-6..=6).into(), bounds, matrix.column(column));
    }
    lp.constant = random.i32(-9..=9).into();
    let assigned_columns = owners.iter().enumerate().filter_map(|(column, &sector)| Some((column, sector?))).collect();
    let division = Division {
        sectors: (1..=sectors).map(|sector| format!("sector-{sector}")).collect(),
        sector_of_row,
        assigned_columns,
    };
    (lp, division)
}

fn around(random: &mut Rng, value: f64, open_share: f64, may_be_free: bool) -> Interval {
    let closed = Interval::new(value - f64::from(random.u8(..6)), value + f64::from(random.u8(..6)));
    match (random.f64() < open_share, random.u8(..5)) {
        (true, 0) if may_be_free => Interval::FREE,
        (true, 0..=2) => Interval::at_least(closed.lower),
        (true, _) => Interval::at_most(closed.upper),
        (false, 0) => Interval::exactly(value),
        (false, 1 | 2) if !may_be_free => Interval::exactly(value),
        (false, _) => closed,
    }
}

/// Multiplies each row, and the objective, by a factor from 1e-6 to 1e6.
fn scale(random: &mut Rng, lp: &mut Lp, truth: &mut Truth) {
    let mut factor = || 10f64.powf(12.0 * random.f64() - 6.0);
    let (by_row, of_objective): (Vec<f64>, f64) = (lp.sides.iter().map(|_| factor()).collect(), factor());
    let mut matrix = Matrix::new(by_row.len());
    (0..lp.bounds.len())
        .for_each(|column| matrix.push_column(lp.matrix.column(column).map(|(row, value)| (row, value * by_row[row]))));
    lp.matrix = matrix;
    lp.sides.iter_mut().zip(by_row).for_each(|(sides, factor)| *sides = sides.times(factor));
    lp.objective.iter_mut().chain([&mut lp.constant]).for_each(|value| *value *= of_objective);
    if let Truth::Optimal { value, .. } = truth {
        *value *= of_objective;
    }
}
