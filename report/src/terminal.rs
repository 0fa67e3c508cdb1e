//! The table of rounds and the progress line, on standard error.

use std::io::Write;

use counterplan_model::outcome::RoundDetail;
use counterplan_model::wording::{count, figure};
use counterplan_shared::progress::RoundLine;
use indicatif::ProgressBar;

/// Each iteration of the interior-point method gets a row, as do the first rounds of any other. Later rows thin out, so that 10,000 rounds still fit on two screens.
const EVERY_ROUND_UP_TO: u64 = 30;
/// However thin the table has become, a round gets a row after this many seconds without one.
const LONGEST_SILENCE: f64 = 5.0;

const OF_ROUNDS: &[&str] = &["round", "objective", "bound", "gap", "seconds"];
const OF_ITERATIONS: &[&str] = &["round", "primal objective", "dual objective", "primal inf", "dual inf", "seconds"];
const WIDTHS: [usize; 6] = [7, 17, 17, 10, 9, 8];

pub struct RoundTable {
    /// Hidden unless standard error is a terminal.
    progress: ProgressBar,
    is_output: bool,
    last_printed: Option<f64>,
    /// The one that stands above the last row.
    header: &'static [&'static str],
    unprinted: Option<RoundLine>,
}

impl RoundTable {
    pub fn new(progress: ProgressBar) -> Self {
        Self { progress, is_output: false, last_printed: None, header: &[], unprinted: None }
    }

    /// For a command whose result the table is.
    pub fn on_output(progress: ProgressBar) -> Self {
        Self { is_output: true, ..Self::new(progress) }
    }

    pub fn show(&mut self, line: &RoundLine) {
        let round = line.round.round;
        let step = 10u64.pow(round.max(1).ilog10());
        let silent_for = line.seconds - self.last_printed.unwrap_or(0.0);
        if line.round.detail.mu.is_some()
            || round <= EVERY_ROUND_UP_TO
            || round.is_multiple_of(step)
            || silent_for > LONGEST_SILENCE
        {
            self.print(line);
        } else {
            self.unprinted = Some(line.clone());
        }
        if !self.progress.is_hidden() {
            self.progress.set_message(format!("round {round}, gap {}", gap(line.round.gap)));
        }
    }

    /// Shows the last round, if it had no row.
    pub fn finish(&mut self) {
        self.unprinted.take().inspect(|line| self.print(line));
        self.progress.finish_and_clear();
    }

    fn print(&mut self, line: &RoundLine) {
        let (round, value) = (&line.round, |value: Option<f64>| value.map_or("-".into(), |value| figure(value, 10)));
        let note = match (round.detail.shortfall, round.detail.price_spread) {
            (Some(shortfall), _) => format!("short by {}", figure(shortfall, 3)),
            _ if let Some(nodes) = round.detail.nodes => {
                let open = round.detail.open_nodes.map_or(String::new(), |open| format!(", {open} open"));
                count(nodes as usize, "node") + &open
            }
            (_, Some(spread)) => {
                let [lower, upper] = [round.detail.lower_optimum, round.detail.upper_optimum]
                    .map(|optimum| optimum.map_or("-".into(), |optimum| figure(optimum, 7)));
                format!("lower {lower}, upper {upper}, prices {:.1}% from level", 100.0 * spread)
            }
            _ => String::new(),
        };
        let small = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.1e}"));
        let (header, figures) = match &round.detail {
            RoundDetail { mu: Some(_), point_value, price_value, breach, dual_infeasibility, .. } => (
                OF_ITERATIONS,
                vec![value(*point_value), value(*price_value), small(*breach), small(*dual_infeasibility)],
            ),
            _ => (OF_ROUNDS, vec![value(round.objective), value(round.bound), gap(round.gap)]),
        };
        let mut text =
            if std::mem::replace(&mut self.header, header) == header { String::new() } else { row(header, "") };
        text += &row(&[&[round.round.to_string()], &figures[..], &[format!("{:.2}", line.seconds)]].concat(), &note);
        self.last_printed = Some(line.seconds);
        self.unprinted = None;
        // A closed standard error must not end a run.
        let out: &mut dyn Write = if self.is_output { &mut std::io::stdout() } else { &mut std::io::stderr() };
        self.progress.suspend(|| drop(out.write_all(text.as_bytes())));
    }
}

fn row(cells: &[impl AsRef<str>], note: &str) -> String {
    let cells = Vec::from_iter(cells.iter().zip(WIDTHS).map(|(cell, width)| format!("{:>width$}", cell.as_ref())));
    format!("{}  {note}", cells.join(" ")).trim_end().to_owned() + "\n"
}

pub(crate) fn gap(gap: Option<f64>) -> String {
    match gap {
        None => "-".into(),
        Some(0.0) => "0".into(),
        Some(gap @ 1e-4..100.0) => format!("{:.2}%", 100.0 * gap),
        Some(gap) => format!("{gap:.1e}"),
    }
}

/// Lines with their cells in columns: the first `names` to the left, and the rest to the right.
pub(crate) fn aligned(rows: &[Vec<String>], names: usize) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column < names { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
