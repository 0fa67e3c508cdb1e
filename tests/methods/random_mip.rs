//! Seeded block models with integers, of every status, and a judge that enumerates.
//!
//! They have identical sectors, integers of the centre's own and shared ones, and sectors without any.

use crate::oracle::solve_once;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::{Interval, Matrix};
use fastrand::Rng;

use crate::exact_judge::Truth;

#[derive(Clone)]
struct Activity {
    gain: f64,
    bounds: Interval,
    is_integer: bool,
    /// In the central rows, and then in its sector's.
    entries: Vec<f64>,
}

impl Activity {
    fn draw(random: &mut Rng, rows: usize, integer_share: f64, open_share: f64) -> Self {
        let (is_integer, lower) = (random.f64() < integer_share, f64::from(random.i32(-1..=0) * random.i32(0..=1)));
        let width = if random.bool() { 1.0 } else { f64::from(random.u8(2..=8)) / 2.0 };
        Self {
            gain: f64::from(random.i32(-4..=9)),
            bounds: Interval::new(
                lower,
                if !is_integer && random.f64() < open_share { f64::INFINITY } else { lower + width },
            ),
            is_integer,
            entries: (0..rows).map(|_| f64::from(random.i32(0..=2).min(1) * random.i32(-3..=9))).collect(),
        }
    }

    /// Now and then it is not whole, so that only the relaxation may have a plan.
    fn level(&self, random: &mut Rng) -> f64 {
        self.bounds
            .nearest(self.bounds.lower + f64::from(random.u8(..2)) + if random.u8(..12) == 0 { 0.5 } else { 0.0 })
    }
}

fn around(random: &mut Rng, sum: f64) -> Interval {
    match random.u8(..40) {
        0 => Interval::at_most(sum - 30.0),
        1..7 => Interval::exactly(sum),
        7..13 => Interval::at_least(sum - f64::from(random.u8(..4))),
        13..17 => Interval::new(sum - 1.5, sum + 2.0),
        _ => Interval::at_most(sum + f64::from(random.u8(..8)) / 2.0),
    }
}

pub fn random_mip(seed: u64) -> (Lp, Division) {
    let random = &mut Rng::with_seed(seed);
    let (central, open_share) = (random.usize(1..=4), [0.0, 0.0, 0.7][random.usize(..3)]);
    let (mut sides, mut sector_of_row) = (vec![Interval::FREE; central], vec![None; central]);
    let (mut columns, mut triplets, mut sectors) = (Vec::new(), Vec::new(), 0);
    let shares_first = random.u8(..4) == 0;
    for _ in 0..random.usize(usize::from(shares_first)..=2) {
        let activity = Activity::draw(random, central, 0.7, open_share);
        triplets.extend(activity.entries.iter().enumerate().map(|(row, &entry)| (row, columns.len(), entry)));
        columns.push((None, activity.level(random), activity));
    }
    for _ in 0..random.usize(1..=3) {
        let (rows, integer_share) = (random.usize(0..=2), [0.0, 0.6, 1.0, 1.0][random.usize(..4)]);
        let activities = Vec::from_iter(
            (0..random.usize(1..=4)).map(|_| Activity::draw(random, central + rows, integer_share, open_share)),
        );
        let levels = Vec::from_iter(activities.iter().map(|activity| activity.level(random)));
        let of_shared = Vec::from_iter((0..rows).map(|_| f64::from(i32::from(shares_first) * random.i32(-4..=2))));
        let own_sides = Vec::from_iter((0..rows).map(|row| {
            let sum: f64 =
                activities.iter().zip(&levels).map(|(activity, level)| activity.entries[central + row] * level).sum();
            around(random, sum + columns.first().map_or(0.0, |shared| of_shared[row] * shared.1))
        }));
        for _ in 0..[1, 1, 2, 3][random.usize(..4)] {
            let place = |row: usize| if row < central { row } else { sides.len() + row - central };
            triplets.extend(of_shared.iter().enumerate().map(|(row, &entry)| (place(central + row), 0, entry)));
            for (activity, &level) in activities.iter().zip(&levels) {
                triplets.extend(
                    activity.entries.iter().enumerate().map(|(row, &entry)| (place(row), columns.len(), entry)),
                );
                columns.push((Some(sectors), level, activity.clone()));
            }
            sides.extend(&own_sides);
            sector_of_row.resize(sides.len(), Some(sectors));
            sectors += 1;
        }
    }
    let matrix = Matrix::from_triplets(sides.len(), columns.len(), triplets);
    let sums = matrix.times(&Vec::from_iter(columns.iter().map(|column| column.1)));
    (0..central).for_each(|row| sides[row] = around(random, sums[row]));

    let (sense, unit) =
        (if random.bool() { Sense::Maximise } else { Sense::Minimise }, [1.0, 1.0, 0.37, 1e4 / 3.0][random.usize(..4)]);
    let mut lp =
        Lp::with_constraints(sense, sides.into_iter().enumerate().map(|(row, sides)| (format!("r{row}"), sides)));
    for (at, (_, _, activity)) in columns.iter().enumerate() {
        lp.push_activity(&format!("x{at}"), sense.sign() * unit * activity.gain, activity.bounds, matrix.column(at));
        lp.mark_last(activity.is_integer);
    }
    lp.constant = f64::from(random.i32(-9..=9)) / 2.0;
    let assigned_columns = columns.iter().enumerate().filter_map(|(at, column)| Some((at, column.0?))).collect();
    let sectors = (1..=sectors).map(|sector| format!("sector-{sector}")).collect();
    (lp, Division { sectors, sector_of_row, assigned_columns })
}

/// Implicit enumeration of the undivided model (Land and Doig 1960). Its integers must have bounds.
pub fn by_enumeration(lp: &Lp) -> Truth {
    let (mut open, mut best) = (vec![lp.clone()], None::<f64>);
    let gains = |value: f64, best: Option<f64>| best.is_none_or(|best| lp.sense.sign() * (value - best) > 1e-9);
    while let Some(node) = open.pop() {
        let levels = match solve_once(&node).unwrap() {
            Verdict::Optimal { levels, .. } if gains(lp.value(&levels), best) => levels,
            Verdict::Unbounded { .. } => {
                let any_plan = by_enumeration(&Lp { objective: vec![0.0; lp.objective.len()], ..lp.clone() });
                return if matches!(any_plan, Truth::Infeasible) { any_plan } else { Truth::Unbounded };
            }
            _ => continue,
        };
        match lp.integers.iter().find(|&&column| (levels[column] - levels[column].round()).abs() > 1e-7) {
            None => best = Some(lp.value(&levels)),
            Some(&column) => {
                for half in [Interval::at_most(levels[column].floor()), Interval::at_least(levels[column].ceil())] {
                    let mut child = node.clone();
                    child.bounds[column] = child.bounds[column].intersect(half);
                    open.extend((child.bounds[column].width() >= 0.0).then_some(child));
                }
            }
        }
    }
    best.map_or(Truth::Infeasible, |value| Truth::Optimal { value, prices: None })
}
