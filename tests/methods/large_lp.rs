//! Seeded models that are large enough for the paths which small ones never take.

use counterplan_model::Interval;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use fastrand::Rng;

/// With these rows, each of them with its sector.
fn with_rows(sectors: usize, rows: Vec<(Option<usize>, Interval)>) -> (Lp, Division) {
    let named = rows.iter().enumerate().map(|(row, (_, sides))| (format!("r{row}"), *sides));
    let division = Division {
        sectors: (1..=sectors).map(|sector| format!("sector-{sector}")).collect(),
        sector_of_row: rows.iter().map(|row| row.0).collect(),
        assigned_columns: Vec::new(),
    };
    (Lp::with_constraints(Sense::Minimise, named), division)
}

fn offer(lp: &mut Lp, cost: f64, bounds: Interval, entries: impl IntoIterator<Item = (usize, f64)>) {
    lp.push_activity(&format!("x{}", lp.bounds.len()), cost, bounds, entries);
}

/// Plants are built once, within a budget, and serve each scenario's three periods. All scenarios share a cap on
/// what they buy in. The last plant has a fixed size.
pub fn scenarios(count: usize, plants: usize) -> (Lp, Division) {
    let (mut random, height) = (Rng::with_seed(3), plants + 1);
    let mut rows =
        vec![(None, Interval::at_most(2.0 * plants as f64)), (None, Interval::at_most((count * plants) as f64))];
    for scenario in (0..3 * count).map(|period| Some(period / 3)) {
        rows.push((scenario, Interval::exactly(plants as f64 * (0.5 + random.f64()))));
        rows.extend(vec![(scenario, Interval::at_most(0.0)); plants]);
    }
    let (mut lp, division) = with_rows(count, rows);
    let demands = || (0..3 * count).map(|period| 2 + period * height);
    for plant in 1..=plants {
        let bounds = if plant == plants { Interval::exactly(1.0) } else { Interval::NON_NEGATIVE };
        let entries: Vec<_> = demands().map(|demand| (demand + plant, -0.2 - random.f64())).chain([(0, 1.0)]).collect();
        offer(&mut lp, 1.0 + random.f64(), bounds, entries);
        for demand in demands() {
            offer(&mut lp, random.f64() / count as f64, Interval::NON_NEGATIVE, [(demand, 1.0), (demand + plant, 1.0)]);
        }
    }
    demands().for_each(|demand| offer(&mut lp, 2.0 / count as f64, Interval::NON_NEGATIVE, [(demand, 1.0), (1, 1.0)]));
    (lp, division)
}

/// Three shippers on one ring of towns with short cuts. Each short cut's capacity is a central row, and few are full.
pub fn shippers(towns: usize, short_cuts: usize) -> (Lp, Division) {
    let mut random = Rng::with_seed(4);
    let capacity = |cut: usize| Interval::at_most(if cut.is_multiple_of(6) { 0.5 } else { 1e3 });
    let mut rows: Vec<_> = (0..short_cuts).map(|cut| (None, capacity(cut))).collect();
    for shipper in 0..3 {
        let loads: Vec<f64> = (0..towns / 2).map(|_| random.u8(1..9).into()).collect();
        let signed = loads.iter().copied().chain(loads.iter().map(|load| -load));
        rows.extend(signed.map(|load| (Some(shipper), Interval::exactly(load))));
    }
    let (mut lp, division) = with_rows(3, rows);
    let cuts: Vec<_> = (0..short_cuts).map(|_| (random.usize(..towns), random.usize(1..towns))).collect();
    for first in (0..3).map(|shipper| short_cuts + shipper * towns) {
        let ends = |from: usize, hop: usize| [(first + from, 1.0), (first + (from + hop) % towns, -1.0)];
        (0..towns).for_each(|town| offer(&mut lp, 9.0, Interval::NON_NEGATIVE, ends(town, 1)));
        for (cut, &(from, hop)) in cuts.iter().enumerate() {
            offer(&mut lp, 1.0 + random.f64(), Interval::NON_NEGATIVE, ends(from, hop).into_iter().chain([(cut, 1.0)]));
        }
    }
    (lp, division)
}
