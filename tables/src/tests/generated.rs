//! One known economy, laid out in many ways, mostly with labels in no language.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::read;
use crate::{IoTable, TableSpec};

#[derive(Clone)]
struct Line {
    label: String,
    /// The basic lines that it adds up.
    parts: Vec<usize>,
}

/// Its rows are the sectors, the costs and the satellite rows; its columns the sectors and the final uses.
struct Economy {
    sectors: usize,
    cells: Vec<Vec<f64>>,
    output: Vec<f64>,
    /// A flow that is printed wrongly, by its row and column, and the text in its place.
    misprint: Option<([usize; 2], String)>,
}

const COSTS: [&str; 6] =
    ["Imports", "Taxes on products", "Wages", "Social contributions", "Operating surplus", "Other taxes on production"];
const SATELLITES: [&str; 3] = ["Jobs", "CO2", "Water"];
const USES: [&str; 5] = ["Households", "Government", "Capital formation", "Inventories", "Exports"];

impl Economy {
    fn drawn(random: &mut Rng) -> Self {
        let sectors = [2, 3, 3, 4, 6, 9, 20][random.usize(..7)];
        let output = Vec::from_iter((0..sectors).map(|_| 3000.0 * 20f64.powf(random.f64())));
        let mut cells = vec![vec![0.0; sectors + USES.len()]; sectors + COSTS.len() + SATELLITES.len()];
        let units = SATELLITES.map(|_| 10f64.powf(5.0 * random.f64() - 2.0));
        for buyer in 0..sectors {
            for seller in 0..sectors {
                let share = if random.u8(..6) == 0 { 0.0 } else { random.f64() * 0.9 / sectors as f64 };
                cells[seller][buyer] = share * output[buyer].min(output[seller]);
            }
            let rest = output[buyer] - cells.iter().map(|row| row[buyer]).sum::<f64>();
            let weights = [2.0, 0.3, 5.0, 1.0, 4.0, 0.4].map(|weight| weight * (0.2 + random.f64()));
            (0..COSTS.len())
                .for_each(|cost| cells[sectors + cost][buyer] = rest * weights[cost] / weights.iter().sum::<f64>());
            (0..units.len())
                .for_each(|at| cells[sectors + COSTS.len() + at][buyer] = output[buyer] * units[at] * random.f64());
        }
        for (row, own) in cells.iter_mut().zip(&output) {
            let rest = own - row.iter().sum::<f64>();
            let weights = [
                5.0 * random.f64() + 0.5,
                random.f64(),
                2.0 * random.f64(),
                0.4 * random.f64() - 0.2,
                3.0 * random.f64(),
            ];
            (0..USES.len()).for_each(|at| row[sectors + at] = rest * weights[at] / weights.iter().sum::<f64>());
        }
        Self { sectors, cells, output, misprint: None }
    }

    /// By the series I + A + A² + ..., for a row outside the flows, or else for output.
    fn multipliers(flows: &[Vec<f64>], output: &[f64], row: Option<&[f64]>) -> Vec<f64> {
        let size = output.len();
        let direct = Vec::from_iter((0..size).map(|at| row.map_or(1.0, |row| row[at] / output[at])));
        (0..400).fold(direct.clone(), |sums, _| {
            let indirect =
                |buyer: usize| (0..size).map(|seller| sums[seller] * flows[seller][buyer] / output[buyer]).sum::<f64>();
            (0..size).map(|buyer| direct[buyer] + indirect(buyer)).collect()
        })
    }
}

struct Publisher<'a> {
    random: &'a mut Rng,
    is_english: bool,
    /// Without a row of output, no total may show that a sector's use of its own product is wrong.
    needs_output: bool,
    words: usize,
}

impl Publisher<'_> {
    fn word(&mut self) -> String {
        self.words += 1;
        let letters = (0..self.random.usize(3..9)).map(|_| self.random.char('ა'..='ჰ'));
        letters.chain(char::from_u32(0x531 + self.words as u32 % 30)).collect()
    }

    fn line(&mut self, english: &str, parts: impl IntoIterator<Item = usize>) -> Line {
        Line { label: if self.is_english { english.into() } else { self.word() }, parts: parts.into_iter().collect() }
    }

    fn sometimes(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    /// The lines in some order, with their total before them, after them, in their place, or not at all.
    fn group(&mut self, english: &str, mut members: Vec<Vec<Line>>, may_stand_alone: bool) -> Vec<Line> {
        self.random.shuffle(&mut members);
        let mut lines = members.concat();
        let parts = std::collections::BTreeSet::from_iter(lines.iter().flat_map(|line| line.parts.clone()));
        let total = self.line(english, parts);
        match self.random.u8(..6) {
            0 => lines.insert(0, total),
            1 | 2 => lines.push(total),
            3 if may_stand_alone => lines = vec![total],
            _ => {}
        }
        lines
    }

    /// The rows and the columns.
    fn lines(&mut self, size: usize) -> [Vec<Line>; 2] {
        let mut sectors = Vec::from_iter((0..size).map(|at| vec![self.line(&format!("Sector {}", at + 1), [at])]));
        let flat = sectors.concat();
        if size > 3 && self.sometimes(3) {
            let members = Vec::from_iter(sectors.drain(..self.random.usize(2..size - 1)));
            sectors.push(self.group("All goods", members, false));
        }
        self.random.shuffle(&mut sectors);
        let (mut rows, mut columns) = (sectors.concat(), sectors.concat());
        match self.random.u8(..8) {
            0 => columns = flat,
            1 => columns.retain(|line| line.parts.len() == 1),
            2 if !self.is_english => columns.iter_mut().for_each(|line| line.label = self.word()),
            _ => {}
        }
        let total = self.line("Total intermediate", 0..size);
        rows.extend(self.sometimes(2).then(|| total.clone()));
        let total = if self.sometimes(2) { total } else { self.line("Total intermediate use", 0..size) };
        columns.extend(self.sometimes(2).then_some(total));

        let [imports, on_products, wages, contributions, surplus, on_production] =
            [0, 1, 2, 3, 4, 5].map(|at| vec![self.line(COSTS[at], [size + at])]);
        rows.extend([imports, on_products].concat());
        let purchases = self.line("Total intermediate consumption", 0..size + 2);
        rows.extend(self.sometimes(2).then_some(purchases));
        let income = self.group("Compensation of employees", vec![wages, contributions], true);
        rows.extend(self.group("Gross value added", vec![income, surplus, on_production], true));
        let output = self.line("Output", 0..size + COSTS.len());
        rows.extend((!self.sometimes(5) || self.needs_output).then(|| output.clone()));
        for (at, name) in SATELLITES.iter().enumerate() {
            let place = if self.sometimes(3) { self.random.usize(rows.len() - 2..=rows.len()) } else { rows.len() };
            let line = self.line(name, [size + COSTS.len() + at]);
            rows.splice(place..place, self.sometimes(2).then_some(line));
        }

        let [households, government, fixed, stocks, exports] =
            [0, 1, 2, 3, 4].map(|at| vec![self.line(USES[at], [size + at])]);
        let members = vec![
            self.group("Final consumption", vec![households, government], true),
            self.group("Investment", vec![fixed, stocks], true),
            exports,
        ];
        columns.extend(self.group("Total final use", members, true));
        let label = if self.sometimes(2) { output.label } else { self.line("Total use", []).label };
        columns.extend((!self.sometimes(4)).then(|| Line { label, parts: (0..size + USES.len()).collect() }));
        [rows, columns]
    }

    /// With the label of each sector's column.
    fn text(&mut self, economy: &Economy) -> (String, BTreeMap<String, usize>) {
        let ([rows, columns], size) = (self.lines(economy.sectors), economy.sectors);
        let (digits, fills_corner) = ([0, 0, 1, 9][self.random.usize(..4)], self.sometimes(2));
        let cell = |row: &Line, column: &Line| {
            if let Some(([seller, buyer], text)) = &economy.misprint
                && row.parts == [*seller]
                && column.parts == [*buyer]
            {
                return text.clone();
            }
            let cells =
                row.parts.iter().flat_map(|&row| column.parts.iter().map(move |&column| economy.cells[row][column]));
            let is_corner = row.parts[0] >= size && column.parts[0] >= size;
            if is_corner && !fills_corner { String::new() } else { format!("{:.digits$}", cells.sum::<f64>()) }
        };
        let is_own = |line: &&Line| line.parts.len() == 1 && line.parts[0] < size;
        let names =
            columns.iter().chain(&rows).filter(is_own).map(|line| (line.label.clone(), line.parts[0])).collect();
        let has_same_labels =
            columns.iter().filter(is_own).all(|column| rows.iter().any(|row| row.label == column.label));
        let mut text = if self.sometimes(3) { format!("{}\n\n", self.word()) } else { String::new() };
        if has_same_labels && self.sometimes(6) {
            let mut cells = Vec::from_iter(rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column))));
            self.random.shuffle(&mut cells);
            let record =
                |(row, column): &(&Line, &Line)| format!("{},{},{}\n", row.label, column.label, cell(row, column));
            return (
                format!("{},{},{}\n", self.word(), self.word(), self.word())
                    + &String::from_iter(cells.iter().map(record)),
                names,
            );
        }
        text += &(String::from_iter(columns.iter().map(|column| format!(",{}", column.label))) + "\n");
        for row in &rows {
            text += &format!(
                "{}{}\n",
                row.label,
                String::from_iter(columns.iter().map(|column| format!(",{}", cell(row, column))))
            );
        }
        (text, names)
    }
}

/// What is wrong with the table, if anything is.
fn fault(table: &IoTable, economy: &Economy, names: &BTreeMap<String, usize>, is_english: bool) -> Option<String> {
    let (size, order) =
        (economy.sectors, Option::<Vec<usize>>::from_iter(table.names().map(|name| names.get(name).copied())));
    let Some(order) = order.filter(|order| order.len() == size) else { return Some("the sectors".into()) };
    let sum = |rows: std::ops::Range<usize>| {
        Vec::from_iter((0..size).map(|at| rows.clone().map(|row| economy.cells[size + row][at]).sum::<f64>()))
    };
    let is_right = |found: Option<&[f64]>, true_row: Option<Vec<f64>>| {
        let (found, wanted) = (
            Economy::multipliers(&table.flows, &table.output, found),
            Economy::multipliers(&economy.cells, &economy.output, true_row.as_deref()),
        );
        order.iter().zip(found).all(|(&at, found)| (found - wanted[at]).abs() <= 0.005 * wanted[at] + 1e-3)
    };
    let rows = [
        ("income", &table.income, sum(2..4)),
        ("value added", &table.value_added, sum(2..6)),
        ("employment", &table.employment, sum(6..7)),
    ];
    let wrong = rows
        .into_iter()
        .find(|(_, found, wanted)| found.as_ref().is_some_and(|row| !is_right(Some(row), Some(wanted.clone()))));
    match () {
        () if !is_right(None, None) => Some("the output multipliers".into()),
        () if !table.imbalances.is_empty() => Some(format!("a false warning: {:?}", table.imbalances)),
        () if is_english && table.value_added.is_none() => Some("no value added".into()),
        () => wrong.map(|row| row.0.into()),
    }
}

fn seeds() -> u64 {
    std::env::var("COUNTERPLAN_SEEDS").ok().and_then(|count| count.parse().ok()).unwrap_or(1000)
}

#[test]
fn none_is_read_with_a_flow_that_is_mistyped_or_withheld() {
    let mut accepted = Vec::new();
    for seed in 0..seeds() / 2 {
        let random = &mut Rng::with_seed(seed);
        let (mut economy, is_english) = (Economy::drawn(random), random.bool());
        let [seller, buyer] = [(); 2].map(|()| random.usize(..economy.sectors));
        let (flow, output) = (economy.cells[seller][buyer], economy.output[buyer]);
        let text = match random.u8(..3) {
            0 if flow > 0.005 * output => [":", "c", "x", "(D)"][random.usize(..4)].into(),
            1 if flow > 0.03 * output => format!("{:.0}", flow / 10.0),
            _ => format!("{:.0}", flow + output * 0.02 * 50f64.powf(random.f64())),
        };
        economy.misprint = Some(([seller, buyer], text));
        let (text, _) = Publisher { random, is_english, needs_output: seller == buyer, words: 0 }.text(&economy);
        if let Ok(table) = read(&text, &TableSpec::default()) {
            accepted.push(format!("seed {seed}: {:?}\n{text}{:#?}", economy.misprint, table.notes));
        }
    }
    accepted.sort_by_key(String::len);
    assert!(
        accepted.is_empty(),
        "{} were read, such as:\n{}",
        accepted.len(),
        accepted[..accepted.len().min(4)].join("\n")
    );
}

#[test]
fn each_gives_the_right_multipliers_or_a_refusal_and_nearly_all_the_former() {
    let seeds = seeds();
    let (mut faults, mut refusals) = (Vec::new(), Vec::new());
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let (economy, is_english) = (Economy::drawn(random), random.u8(..4) == 0);
        let (text, names) = Publisher { random, is_english, needs_output: false, words: 0 }.text(&economy);
        match read(&text, &TableSpec::default()) {
            Ok(table) => faults.extend(
                fault(&table, &economy, &names, is_english)
                    .map(|fault| (text.len(), format!("seed {seed}: {fault}\n{text}{:#?}", table.notes))),
            ),
            Err(error) => {
                assert!(error.line.is_some() && error.hint.is_some(), "seed {seed}: {error}\n{text}");
                refusals.push((text.len(), format!("seed {seed}: {error}\n{text}")));
            }
        }
    }
    let shortest = |mut all: Vec<(usize, String)>| {
        all.sort();
        format!(
            "{} of {seeds}, such as:\n{}",
            all.len(),
            Vec::from_iter(all.into_iter().take(4).map(|one| one.1)).join("\n")
        )
    };
    let (is_right, is_enough) = (faults.is_empty(), refusals.len() as u64 * 20 <= seeds);
    let report = format!("wrong: {}\nrefused: {}", shortest(faults), shortest(refusals));
    println!("{report}");
    assert!(is_right && is_enough);
}
