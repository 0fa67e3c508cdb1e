//! Seeded block MIPs with big-M rows of up to 1e9 and penalties of up to 1e10, in the forms that modellers write.

use counterplan_model::Interval;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use fastrand::Rng;

const BINARY: Interval = Interval::new(0.0, 1.0);

/// A model that minimises, while it is being drawn.
struct Draft {
    random: Rng,
    big_m: f64,
    penalty: f64,
    /// Each with its cost, its bounds, and whether it is an integer.
    columns: Vec<(f64, Interval, bool)>,
    /// Each with its sector, its sides and its entries.
    rows: Vec<(Option<usize>, Interval, Entries)>,
}

type Entries = Vec<(usize, f64)>;

pub fn big_m_mip(seed: u64) -> (Lp, Division) {
    let mut random = Rng::with_seed(seed);
    let (big_m, penalty) = (10f64.powi(random.i32(4..=9)), 10f64.powi(random.i32(4..=10)));
    let mut draft = Draft { random, big_m, penalty, columns: Vec::new(), rows: Vec::new() };
    let kinds =
        [Draft::plants, Draft::shared_switches, Draft::network, Draft::cover, Draft::lots, Draft::jobs, Draft::crews];
    let sectors = kinds[seed as usize % kinds.len()](&mut draft);
    draft.finish(sectors)
}

impl Draft {
    /// With two decimals, as data have them.
    fn figure(&mut self, least: f64, most: f64) -> f64 {
        (100.0 * (least + (most - least) * self.random.f64())).round() / 100.0
    }

    /// Now and then it is far smaller than the others.
    fn demand(&mut self) -> f64 {
        if self.random.u8(..3) == 0 { self.figure(0.01, 1.5) } else { self.figure(5.0, 90.0) }
    }

    fn column(&mut self, cost: f64, bounds: Interval, is_integer: bool) -> usize {
        self.columns.push((cost, bounds, is_integer));
        self.columns.len() - 1
    }

    fn amount(&mut self, least_cost: f64) -> usize {
        let cost = self.figure(least_cost, 20.0);
        self.column(cost, Interval::NON_NEGATIVE, false)
    }

    fn switch(&mut self) -> usize {
        let cost = self.figure(40.0, 900.0).round() * if self.random.u8(..8) == 0 { 1000.0 } else { 1.0 };
        let bounds = if self.random.u8(..6) == 0 { Interval::NON_NEGATIVE } else { BINARY };
        self.column(cost, bounds, true)
    }

    fn shortage(&mut self) -> usize {
        let cost = if self.random.u8(..5) == 0 { self.figure(10.0, 1e4) } else { self.penalty };
        self.column(cost, Interval::NON_NEGATIVE, false)
    }

    fn row(&mut self, sector: Option<usize>, sides: Interval, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.rows.push((sector, sides, entries.into_iter().collect()));
    }

    /// An amount that needs the switch. A few have a real capacity in place of the big-M.
    fn gated(&mut self, sector: usize, switch: usize, least_cost: f64) -> usize {
        let amount = self.amount(least_cost);
        let capacity = if self.random.u8(..5) == 0 { self.figure(5.0, 40.0).round() } else { self.big_m };
        self.row(Some(sector), Interval::at_most(0.0), [(amount, 1.0), (switch, -capacity)]);
        amount
    }

    fn balance(&mut self, sector: usize, entries: Vec<(usize, f64)>) {
        let demand = self.demand();
        let sides = if self.random.bool() { Interval::exactly(demand) } else { Interval::at_least(demand) };
        self.row(Some(sector), sides, entries);
    }

    /// Plants with fixed costs and minimum loads, trade between the sectors, and a soft limit on emissions.
    fn plants(&mut self) -> usize {
        let (sectors, mut trades, mut emissions) = (self.random.usize(2..=3), Vec::new(), Vec::new());
        for sector in 0..sectors {
            let limits = [Interval::FREE, Interval::at_least(-20.0), Interval::at_most(15.0), Interval::new(0.0, 15.0)];
            let limits = limits[self.random.usize(..4)];
            let mut supply = vec![(self.column(0.0, limits, false), 1.0)];
            trades.push(supply[0]);
            for _ in 0..self.random.usize(1..=3) {
                let switch = self.switch();
                let output = self.gated(sector, switch, 1.0);
                if self.random.u8(..3) == 0 {
                    let least = self.figure(5.0, 30.0).round();
                    self.row(Some(sector), Interval::at_least(0.0), [(output, 1.0), (switch, -least)]);
                }
                supply.push((output, 1.0));
                emissions.push((output, self.figure(0.5, 1.5)));
            }
            if self.random.u8(..3) == 0 {
                supply.push((self.shortage(), 1.0));
            }
            self.balance(sector, supply);
        }
        self.row(None, Interval::exactly(0.0), trades);
        emissions.push((self.shortage(), -1.0));
        let limit = self.figure(30.0, 200.0);
        self.row(None, Interval::at_most(limit), emissions);
        sectors
    }

    /// Scenarios that share what is built, with shortages and a few whole units of their own.
    fn shared_switches(&mut self) -> usize {
        let (sectors, mut units) = (self.random.usize(2..=4), Vec::new());
        let switches = Vec::from_iter((0..self.random.usize(1..=3)).map(|_| self.switch()));
        for sector in 0..sectors {
            let mut supply = Vec::from_iter(switches.iter().map(|&switch| (self.gated(sector, switch, 1.0), 1.0)));
            supply.push((self.shortage(), 1.0));
            if self.random.bool() {
                let cost = self.figure(50.0, 200.0);
                units.push((self.column(cost, Interval::new(0.0, 3.0), true), 1.0));
                supply.push((self.columns.len() - 1, self.figure(5.0, 25.0).round()));
            }
            self.balance(sector, supply);
        }
        self.row(None, Interval::at_most(3.0), units);
        sectors
    }

    /// Fixed-charge network design. Each commodity is a sector, and flows from node 0.
    fn network(&mut self) -> usize {
        let (sectors, nodes) = (2, self.random.usize(3..=4));
        let mut arcs = Vec::from_iter((1..nodes).map(|to| (self.random.usize(..to), to)));
        arcs.extend((0..3).map(|_| (self.random.usize(..nodes), self.random.usize(1..nodes))));
        arcs.retain(|(from, to)| from != to);
        let (switches, mut on_first_arc) = (Vec::from_iter(arcs.iter().map(|_| self.switch())), Vec::new());
        for sector in 0..sectors {
            let flows = Vec::from_iter(switches.iter().map(|&switch| self.gated(sector, switch, 0.0)));
            on_first_arc.push((flows[0], 1.0));
            for node in 1..nodes {
                let sign = |&(from, to): &(usize, usize)| f64::from(to == node) - f64::from(from == node);
                let entries = flows.iter().copied().zip(arcs.iter().map(sign)).filter(|entry| entry.1 != 0.0);
                self.balance(sector, entries.collect());
            }
        }
        let capacity = self.figure(60.0, 300.0);
        self.row(None, Interval::at_most(capacity), on_first_arc);
        sectors
    }

    /// Binaries that cover soft rows. There is no big-M, but the penalties far outnumber the other costs.
    fn cover(&mut self) -> usize {
        let mut all = Vec::new();
        for sector in 0..2 {
            let costs = [(); 4].map(|()| self.figure(5.0, 60.0));
            let items = costs.map(|cost| self.column(cost, BINARY, true));
            for _ in 0..self.random.usize(4..=9) {
                self.soft_cover(Some(sector), &items);
            }
            all.extend(items);
        }
        (0..self.random.usize(1..=4)).for_each(|_| self.soft_cover(None, &all));
        2
    }

    fn soft_cover(&mut self, sector: Option<usize>, items: &[usize]) {
        let mut entries = Vec::from_iter(items.iter().map(|&item| (item, f64::from(self.random.i8(-4..=8)))));
        entries.retain(|entry| entry.1 > 0.0);
        let need = (self.figure(0.2, 0.5) * entries.iter().map(|entry| entry.1).sum::<f64>()).floor();
        entries.push((self.shortage(), 1.0));
        self.row(sector, Interval::at_least(need), entries);
    }

    /// Lot sizing with set-up costs, on a machine whose overtime is penalised.
    fn lots(&mut self) -> usize {
        let mut loads = vec![Vec::new(); self.random.usize(2..=3)];
        for sector in 0..2 {
            let mut stock = None;
            for load in &mut loads {
                let (switch, holding) = (self.switch(), self.figure(0.0, 3.0));
                let (made, left) =
                    (self.gated(sector, switch, 0.0), self.column(holding, Interval::NON_NEGATIVE, false));
                let entries = [(made, 1.0), (left, -1.0)].into_iter().chain(stock.replace((left, 1.0)));
                self.balance(sector, entries.collect());
                load.push((made, 1.0));
            }
        }
        for mut load in loads {
            load.push((self.shortage(), -1.0));
            let capacity = self.figure(60.0, 200.0);
            self.row(None, Interval::at_most(capacity), load);
        }
        2
    }

    /// Jobs that must not overlap on their sector's machine, with a penalty for ending late in all.
    fn jobs(&mut self) -> usize {
        let mut all = Vec::new();
        for sector in 0..2 {
            let jobs = Vec::from_iter((0..self.random.usize(2..=3)).map(|_| (self.amount(0.0), self.demand())));
            for (at, &(first, first_takes)) in jobs.iter().enumerate() {
                for &(second, second_takes) in &jobs[..at] {
                    let (order, big_m) = (self.column(0.0, BINARY, true), self.big_m);
                    let entries = [(first, 1.0), (second, -1.0), (order, big_m)];
                    self.row(Some(sector), Interval::at_least(second_takes), entries);
                    self.row(Some(sector), Interval::at_most(big_m - first_takes), entries);
                }
                all.push((first, 1.0));
            }
        }
        all.push((self.shortage(), -1.0));
        let limit = self.figure(20.0, 250.0);
        self.row(None, Interval::at_most(limit), all);
        2
    }

    /// Gains under a common budget, from integers that have no bounds of their own.
    fn crews(&mut self) -> usize {
        let (mut budget, mut crews) = (Vec::new(), Vec::new());
        for sector in 0..2 {
            let [crew, tool, output] = [true, true, false].map(|is_integer| {
                let cost = self.figure(-9.0, 3.0);
                self.column(cost, Interval::NON_NEGATIVE, is_integer)
            });
            let [crew_needs, tool_gives, spare] =
                [(1.0, 6.0), (1.0, 8.0), (-3.0, 4.0)].map(|(least, most)| self.figure(least, most).round());
            self.row(Some(sector), Interval::at_most(spare), [(crew, crew_needs), (tool, -tool_gives)]);
            self.row(Some(sector), Interval::at_most(0.0), [(output, 1.0), (crew, -self.big_m)]);
            budget.extend([crew, tool, output].map(|column| (column, self.figure(1.0, 5.0))));
            crews.push((crew, if sector == 0 { 1.0 } else { -1.0 }));
        }
        let (limit, difference) = (self.figure(5.0, 30.0), f64::from(self.random.i8(-1..=1)));
        self.row(None, Interval::at_most(limit), budget);
        self.row(None, Interval::exactly(difference), crews);
        2
    }

    fn finish(mut self, sectors: usize) -> (Lp, Division) {
        let sense = if self.random.bool() { Sense::Maximise } else { Sense::Minimise };
        self.rows.retain(|row| !row.2.is_empty());
        let mut lp =
            Lp::with_constraints(sense, self.rows.iter().enumerate().map(|(at, row)| (format!("r{at}"), row.1)));
        for (column, &(cost, bounds, is_integer)) in self.columns.iter().enumerate() {
            let rows = self.rows.iter().enumerate();
            let entries = rows.filter_map(|(at, row)| Some((at, row.2.iter().find(|entry| entry.0 == column)?.1)));
            lp.push_activity(&format!("x{column}"), -sense.sign() * cost + 0.0, bounds, entries);
            lp.mark_last(is_integer);
        }
        let sectors = (1..=sectors).map(|sector| format!("sector-{sector}")).collect();
        (lp, Division { sectors, sector_of_row: self.rows.iter().map(|row| row.0).collect(), ..Division::default() })
    }
}
