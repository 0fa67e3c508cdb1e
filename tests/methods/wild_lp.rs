//! Seeded block LPs with the numbers that strangers write, and their exact answers.

use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use counterplan_model::{Interval, Matrix};
use fastrand::Rng;

use crate::exact_judge::{Truth, judge};
use crate::random_lp::plain_lp;

pub struct WildLp {
    pub lp: Lp,
    pub division: Division,
    pub truth: Truth,
    pub kinds: Vec<&'static str>,
    /// By row: the price that was 1 before any scaling.
    pub price_units: Vec<f64>,
    /// The same for the objective.
    pub objective_unit: f64,
}

/// A model that can be added to. A cost is a loss in either sense.
struct Draft {
    random: Rng,
    sense: Sense,
    constant: f64,
    sectors: usize,
    /// The sides and the sector.
    rows: Vec<(Interval, Option<usize>)>,
    columns: Vec<Column>,
}

struct Column {
    cost: f64,
    bounds: Interval,
    sector: Option<usize>,
    entries: Vec<(usize, f64)>,
}

type Kind = (&'static str, fn(&mut Draft));

/// These change the answer, so the judge comes after them. In this order no flow passes through the row that shuts a
/// gate, where a contradiction would lie in the sixteenth digit.
const KINDS: [Kind; 7] = [
    ("far bounds", Draft::far_bounds),
    ("boxed trade", Draft::boxed_trade),
    ("large flow", Draft::large_flow),
    ("big-M", Draft::big_m),
    ("penalties", Draft::penalties),
    ("tiny entries", Draft::tiny_entries),
    ("one cost", Draft::one_cost),
];
/// These only change the units.
const SCALINGS: [&str; 4] = ["tiny objective", "scaled rows", "scaled columns", "long columns"];

/// Each model has one kind by its seed, and half of them another.
pub fn wild_lp(seed: u64) -> WildLp {
    let mut random = Rng::with_seed(!seed);
    let all: Vec<&str> = KINDS.iter().map(|kind| kind.0).chain(SCALINGS).collect();
    let mut kinds = vec![all[seed as usize % all.len()]];
    kinds.extend(random.bool().then(|| all[random.usize(..all.len() - 1)]).filter(|other| *other != kinds[0]));
    let (mut draft, truth) = if kinds[0] == "long columns" {
        kinds.retain(|kind| SCALINGS.contains(kind));
        Draft::with_long_columns(random)
    } else {
        let mut draft = Draft::of(plain_lp(&mut Rng::with_seed(seed), 8), random);
        KINDS.iter().filter(|kind| kinds.contains(&kind.0)).for_each(|kind| kind.1(&mut draft));
        let truth = judge(&draft.lp());
        (draft, truth)
    };
    let objective_unit =
        if kinds.contains(&"tiny objective") { draft.power(-10, -7) * (1.0 + draft.random.f64()) } else { 1.0 };
    let row_scales = draft.factors(draft.rows.len(), kinds.contains(&"scaled rows"), 1.0);
    let units = draft.factors(draft.columns.len(), kinds.contains(&"scaled columns"), 0.2);
    draft.scale(objective_unit, &row_scales, &units);
    let price_units: Vec<f64> = row_scales.iter().map(|scale| objective_unit / scale).collect();
    let truth = match truth {
        Truth::Optimal { value, prices } => Truth::Optimal {
            value: value * objective_unit,
            prices: prices.map(|prices| prices.iter().zip(&price_units).map(|(price, unit)| price * unit).collect()),
        },
        other => other,
    };
    WildLp { lp: draft.lp(), division: draft.division(), truth, kinds, price_units, objective_unit }
}

impl Draft {
    fn of((lp, division): (Lp, Division), random: Rng) -> Self {
        let column = |at: usize| Column {
            cost: -lp.sense.sign() * lp.objective[at],
            bounds: lp.bounds[at],
            sector: division.assigned_columns.iter().find(|assigned| assigned.0 == at).map(|assigned| assigned.1),
            entries: lp.matrix.column(at).collect(),
        };
        let (rows, columns) = (
            lp.sides.iter().copied().zip(division.sector_of_row.iter().copied()).collect(),
            (0..lp.bounds.len()).map(column).collect(),
        );
        Self { random, sense: lp.sense, constant: lp.constant, sectors: division.sectors.len(), rows, columns }
    }

    fn lp(&self) -> Lp {
        let mut lp = Lp::with_constraints(
            self.sense,
            self.rows.iter().enumerate().map(|(row, (sides, _))| (format!("r{row}"), *sides)),
        );
        for (at, Column { cost, bounds, entries, .. }) in self.columns.iter().enumerate() {
            let entries = Matrix::from_triplets(
                self.rows.len(),
                1,
                entries.iter().map(|&(row, value)| (row, 0, value)).collect(),
            );
            lp.push_activity(&format!("x{at}"), -self.sense.sign() * cost + 0.0, *bounds, entries.column(0));
        }
        Lp { constant: self.constant, ..lp }
    }

    fn division(&self) -> Division {
        Division {
            sectors: (1..=self.sectors).map(|sector| format!("sector-{sector}")).collect(),
            sector_of_row: self.rows.iter().map(|row| row.1).collect(),
            assigned_columns: self
                .columns
                .iter()
                .enumerate()
                .filter_map(|(at, column)| Some((at, column.sector?)))
                .collect(),
        }
    }

    fn power(&mut self, least: i32, most: i32) -> f64 {
        format!("1e{}", self.random.i32(least..=most)).parse().unwrap()
    }

    fn whole(&mut self, least: i32, most: i32) -> f64 {
        self.random.i32(least..=most).into()
    }

    fn add_row(&mut self, sides: Interval, sector: Option<usize>) -> usize {
        self.rows.push((sides, sector));
        self.rows.len() - 1
    }

    fn add_column(&mut self, cost: f64, bounds: Interval, sector: usize, entries: &[(usize, f64)]) {
        self.columns.push(Column { cost, bounds, sector: Some(sector), entries: entries.to_vec() });
    }

    /// One of a sector's, and that sector.
    fn any_column(&mut self) -> (usize, usize) {
        let owned: Vec<_> =
            self.columns.iter().enumerate().filter_map(|(at, column)| Some((at, column.sector?))).collect();
        owned[self.random.usize(..owned.len())]
    }

    /// With a sector that may enter it.
    fn any_row(&mut self) -> (usize, usize) {
        if self.rows.is_empty() {
            self.add_row(Interval::at_most(4.0), None);
        }
        let row = self.random.usize(..self.rows.len());
        (row, self.rows[row].1.unwrap_or(self.random.usize(..self.sectors)))
    }

    /// In place of "no limit", and of some real bounds.
    fn far_bounds(&mut self) {
        let far = self.power(8, 12);
        let rows = self.rows.iter_mut().map(|row| (&mut row.0, 0.0, 0.3));
        for (limits, widened, closed) in
            self.columns.iter_mut().map(|column| (&mut column.bounds, 0.3, 0.9)).chain(rows)
        {
            for (end, way) in [(&mut limits.lower, -1.0), (&mut limits.upper, 1.0)] {
                if self.random.f64() < if end.is_finite() { widened } else { closed } {
                    *end = way * far;
                }
            }
        }
    }

    /// Each sector trades in a wide box, and the trades add up to nothing.
    fn boxed_trade(&mut self) {
        let (wide, limit) = (Interval::new(-1.0, 1.0).times(self.power(8, 12)), self.whole(0, 20));
        let (trade, net) = (self.add_row(Interval::exactly(0.0), None), self.add_row(Interval::at_most(limit), None));
        for _ in 0..=self.sectors {
            let (column, sector) = self.any_column();
            let definition = self.add_row(Interval::exactly(0.0), Some(sector));
            self.columns[column].entries.push((definition, 1.0));
            self.add_column(0.0, wide, sector, &[(definition, 1.0), (trade, 1.0)]);
            self.add_column(0.0, wide, sector, &[(definition, -1.0), (net, 1.0)]);
        }
    }

    /// An activity needs a gate to be open, which has a cost, or is held shut. No gate has a gate of its own: a factor
    /// of 1e18 is past the digits of a double.
    fn big_m(&mut self) {
        for (column, sector) in Vec::from_iter((0..self.random.usize(1..=3)).map(|_| self.any_column())) {
            let (big, cost) = (self.power(6, 9), self.whole(0, 30));
            let is_central = self.random.bool();
            let gate = self.add_row(Interval::at_most(0.0), Some(sector).filter(|_| !is_central));
            self.columns[column].entries.push((gate, 1.0));
            let mut entries = vec![(gate, -big)];
            if self.random.u8(..4) == 0 {
                let shut = self.add_row(Interval::at_most(1.0), Some(sector).filter(|_| !is_central));
                self.add_column(0.0, Interval::at_least(1.0), sector, &[(shut, 1.0)]);
                entries.push((shut, 1.0));
            }
            self.add_column(cost, Interval::new(0.0, 1.0), sector, &entries);
        }
    }

    /// It enters a row and leaves it again, and so changes nothing.
    fn large_flow(&mut self) {
        let ((row, from), flow) = (self.any_row(), self.power(6, 8));
        let to = self.rows[row].1.unwrap_or(self.random.usize(..self.sectors));
        let sides = self.rows[row].0;
        let way = if sides.upper.is_finite() { 1.0 } else { -1.0 };
        let outflow = if sides.width().is_finite() { Interval::exactly(flow) } else { Interval::at_most(flow) };
        let (source, sink) = (self.add_row(Interval::exactly(flow), Some(from)), self.add_row(outflow, Some(to)));
        self.add_column(0.0, Interval::NON_NEGATIVE, from, &[(source, 1.0), (row, way)]);
        self.add_column(0.0, Interval::NON_NEGATIVE, to, &[(sink, 1.0), (row, -way)]);
    }

    /// Many slacks at a huge cost, beside real costs that are small.
    fn penalties(&mut self) {
        let (penalty, small) = (self.power(6, 9), [1.0, 0.125, 0.015625][self.random.usize(..3)]);
        self.columns.iter_mut().for_each(|column| column.cost *= small);
        for _ in 0..self.random.usize(10..40) {
            let ((row, sector), way) = (self.any_row(), if self.random.bool() { 1.0 } else { -1.0 });
            self.add_column(penalty, Interval::NON_NEGATIVE, sector, &[(row, way)]);
        }
    }

    /// An activity whose level must be huge before a row notices it.
    fn tiny_entries(&mut self) {
        for _ in 0..self.random.usize(1..=2) {
            let ((row, sector), tiny) = (self.any_row(), self.power(-13, -9));
            // Not a power of ten, which a penalty would offset up to the rounding of the decimals.
            let cost = -[0.7, 7e-4, 4.0 * tiny][self.random.usize(..3)];
            let upper = if self.random.bool() { self.whole(1, 10) / tiny } else { f64::INFINITY };
            let mut entries = vec![(row, if self.rows[row].0.upper.is_finite() { tiny } else { -tiny })];
            if self.random.bool() {
                let follows = self.add_row(Interval::at_most(0.0), Some(sector));
                self.add_column(0.0, Interval::NON_NEGATIVE, sector, &[(follows, -1.0)]);
                entries.push((follows, 1.0));
            }
            self.add_column(cost, Interval::new(0.0, upper), sector, &entries);
        }
    }

    fn one_cost(&mut self) {
        let (column, factor) =
            (self.any_column().0, if self.random.bool() { self.power(5, 9) } else { self.power(-8, -4) });
        self.columns[column].cost *= factor;
    }

    /// This `share` of them lie between 1e-6 and 1e6, and the rest are 1.
    fn factors(&mut self, count: usize, are_wanted: bool, share: f64) -> Vec<f64> {
        let sure = self.random.usize(..count.max(1));
        let mut factor = |at| {
            if are_wanted && (at == sure || self.random.f64() < share) {
                10f64.powf(12.0 * self.random.f64() - 6.0)
            } else {
                1.0
            }
        };
        (0..count).map(&mut factor).collect()
    }

    fn scale(&mut self, objective: f64, rows: &[f64], units: &[f64]) {
        self.constant *= objective;
        self.rows.iter_mut().zip(rows).for_each(|(row, &scale)| row.0 = row.0.times(scale));
        for (column, unit) in self.columns.iter_mut().zip(units) {
            (column.cost, column.bounds) = (column.cost * objective * unit, column.bounds.times(1.0 / unit));
            column.entries.iter_mut().for_each(|(row, value)| *value *= rows[*row] * unit);
        }
    }

    /// Sectors of many rows, in which a few capacities enter most. The optimum is chosen first, and the costs and the
    /// sides are made to fit it, all in small whole numbers.
    fn with_long_columns(random: Rng) -> (Self, Truth) {
        let mut draft = Self {
            random,
            sense: Sense::Minimise,
            constant: 0.0,
            sectors: 2,
            rows: vec![(Interval::FREE, None); 4],
            columns: Vec::new(),
        };
        for sector in 0..2 {
            let (first, count) = (draft.rows.len(), draft.random.usize(30..50));
            draft.rows.extend(vec![(Interval::FREE, Some(sector)); count]);
            for at in 0..2 * count + 2 {
                let mut rows: Vec<usize> = match at {
                    0 | 1 => (first..first + count).collect(),
                    _ => vec![first + at % count, first + (at + 1 + draft.random.usize(..count - 1)) % count],
                };
                rows.extend((draft.random.u8(..4) == 0).then(|| draft.random.usize(..4)));
                let entries: Vec<_> = rows
                    .into_iter()
                    .map(|row| (row, draft.whole(1, 4) * if draft.random.bool() { 1.0 } else { -1.0 }))
                    .collect();
                draft.add_column(0.0, Interval::FREE, sector, &entries);
            }
        }
        let far = if draft.random.bool() { draft.power(9, 12) } else { f64::INFINITY };
        let prices: Vec<f64> = (0..draft.rows.len()).map(|_| draft.whole(-3, 3)).collect();
        let (mut sums, mut value) = (vec![0.0; prices.len()], 0.0);
        for at in 0..draft.columns.len() {
            let (level, reduced_cost) =
                if draft.random.bool() { (draft.whole(1, 9), 0.0) } else { (0.0, draft.whole(0, 5)) };
            let column = &mut draft.columns[at];
            column.cost = reduced_cost + column.entries.iter().map(|&(row, entry)| entry * prices[row]).sum::<f64>();
            column.bounds = Interval::new(if level > 7.0 { -far } else { 0.0 }, far);
            column.entries.iter().for_each(|&(row, entry)| sums[row] += entry * level);
            value += column.cost * level;
        }
        for ((row, sum), price) in draft.rows.iter_mut().zip(sums).zip(prices) {
            row.0 = match price {
                0.0 => Interval::at_most(sum + 2.0),
                1.0 | 2.0 => Interval::at_least(sum),
                -2.0 | -1.0 => Interval::at_most(sum),
                _ => Interval::exactly(sum),
            };
        }
        (draft, Truth::Optimal { value, prices: None })
    }
}
