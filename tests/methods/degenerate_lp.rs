//! Seeded degenerate LPs of 100 to 1,000 rows. Each is built around its answer, so it needs no other solver as a judge.
//!
//! A primal point and dual prices are drawn first, in whole numbers and with many zeros. The limits and the costs are then
//! laid so that the two are complementary, and often both members of a pair are zero.

use counterplan_model::lp::{Lp, Sense};
use counterplan_model::{Interval, Matrix, dot};
use fastrand::Rng;

use crate::exact_judge::Truth;

pub struct DegenerateLp {
    pub lp: Lp,
    /// By column. Most rows lie within one block.
    pub blocks: Vec<Option<usize>>,
    pub truth: Truth,
}

pub fn degenerate_lp(seed: u64) -> DegenerateLp {
    let random = &mut Rng::with_seed(seed);
    let (rows, count) = ((100.0 * 10f64.powf(random.f64())) as usize, random.usize(1..=8));
    let width = rows * random.usize(10..=20) / 10 / count;
    let (columns, mut triplets) = (width * count, Vec::new());
    for row in 0..rows {
        let first = width * random.usize(..count);
        let (range, entries) = if random.u8(..12) == 0 { (0..columns, 12) } else { (first..first + width, 6) };
        let entries = random.usize(2..=entries);
        for column in random.choose_multiple(range, entries) {
            triplets.push((row, column, f64::from(random.i32(1..=5) * if random.bool() { 1 } else { -1 })));
        }
    }
    let matrix = Matrix::from_triplets(rows, columns, triplets);
    let levels = Vec::from_iter((0..columns).map(|_| f64::from(random.i32(-4..=6).max(0))));
    let (equations, free) = (0.1 + 0.6 * random.f64(), 0.3 * random.f64());
    let (sides, prices): (Vec<_>, Vec<_>) =
        matrix.times(&levels).into_iter().map(|sum| limits_and_multiplier(random, sum, equations, 0.0)).unzip();
    let (bounds, reduced_costs): (Vec<_>, Vec<_>) =
        levels.iter().map(|&level| limits_and_multiplier(random, level, 0.01, free)).unzip();
    let mut lp = Lp::with_constraints(
        Sense::Minimise,
        sides.into_iter().enumerate().map(|(row, sides)| (format!("r{row}"), sides)),
    );
    for (column, (bounds, reduced_cost)) in bounds.into_iter().zip(reduced_costs).enumerate() {
        let cost = reduced_cost + matrix.column(column).map(|(row, value)| value * prices[row]).sum::<f64>();
        lp.push_activity(&format!("x{column}"), cost, bounds, matrix.column(column));
    }
    let mut blocks = Vec::from_iter((0..columns).map(|column| Some(column / width)));
    let truth = match seed % 8 {
        6 => {
            lp = beyond_its_optimum(&lp, dot(&lp.objective, &levels));
            Truth::Infeasible
        }
        7 => {
            // It undoes a few columns that have no upper bound, and costs less than that saves.
            let open = (0..columns).filter(|&column| lp.bounds[column].upper.is_infinite());
            let mut rates = vec![0.0; columns];
            random.choose_multiple(open, 3).into_iter().for_each(|column| rates[column] = -1.0);
            let entries = matrix.times(&rates).into_iter().enumerate().filter(|entry| entry.1 != 0.0);
            lp.push_activity("undo", dot(&lp.objective, &rates) - 1.0, Interval::NON_NEGATIVE, entries);
            blocks.push(None);
            Truth::Unbounded
        }
        _ => Truth::Optimal { value: dot(&lp.objective, &levels), prices: None },
    };
    DegenerateLp { lp, blocks, truth }
}

/// Limits that `value` meets, and a multiplier that is complementary to them when costs are minimised.
fn limits_and_multiplier(random: &mut Rng, value: f64, fixed: f64, free: f64) -> (Interval, f64) {
    let (kind, size) = (random.f64(), f64::from(random.i32(-3..=4).max(0)));
    let far = if random.u8(..4) == 0 { f64::from(random.i32(1..=9)) } else { f64::INFINITY };
    match random.u8(..5) {
        _ if kind < fixed => (Interval::exactly(value), if random.bool() { size } else { -size }),
        _ if kind < fixed + free => (Interval::FREE, 0.0),
        0 | 1 => (Interval::new(value, value + far), size),
        2 => (Interval::new(value - far, value), -size),
        _ => (Interval::new(value - f64::from(random.i32(1..=5)), value + far), 0.0),
    }
}

/// With a row that asks for a cost below the least. Only the optimal prices of many rows show that it cannot be met.
fn beyond_its_optimum(lp: &Lp, optimum: f64) -> Lp {
    let rows = lp.constraints.iter().map(str::to_owned).zip(lp.sides.iter().copied());
    let mut spoilt = Lp::with_constraints(lp.sense, rows.chain([("target".into(), Interval::at_most(optimum - 1.0))]));
    for (column, name) in lp.activities.iter().enumerate() {
        let cost = lp.objective[column];
        let entries = lp.matrix.column(column).chain((cost != 0.0).then_some((lp.sides.len(), cost)));
        spoilt.push_activity(name, cost, lp.bounds[column], entries);
    }
    spoilt
}
