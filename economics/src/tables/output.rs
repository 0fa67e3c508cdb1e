//! Finds each sector's output, and whether the block holds flows or coefficients.

use counterplan_model::InputError;
use counterplan_model::tolerance::{SAME_LINE, UNIT_OUTPUT};

use super::grid::Grid;
use super::margins::{Outside, named};
use super::totals::{Kind, transposed};
use super::{Role, TableSpec};

pub(super) struct Output {
    /// `None` for coefficients that come without.
    pub values: Option<Vec<f64>>,
    pub is_coefficients: bool,
    /// The grid's row, if it is one.
    pub row: Option<usize>,
    /// Likewise.
    pub column: Option<usize>,
    pub account: String,
    /// Whether it rests on a sum that may lack a part.
    pub is_doubtful: bool,
}

fn agree(a: &[f64], b: &[f64]) -> bool {
    let size: f64 = a.iter().map(|value| value.abs()).sum();
    a.len() == b.len() && a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() <= SAME_LINE * size
}

/// Whether a line is a part of the accounts, in money.
pub(super) fn is_part(line: &Outside) -> bool {
    line.kind == Kind::Part && !matches!(line.margin.label.role(), Role::Output | Role::Employment)
}

/// Of each line of the flows, with the parts that lie across it.
pub(super) fn sums<'a>(flows: &[Vec<f64>], parts: impl Iterator<Item = &'a Outside> + Clone) -> Vec<f64> {
    let outside = |at: usize| parts.clone().map(|part| part.margin.values[at]).sum::<f64>();
    flows.iter().enumerate().map(|(at, line)| line.iter().sum::<f64>() + outside(at)).collect()
}

/// One way of adding up: down the columns, or along the rows.
struct Direction<'a> {
    lines: &'a [Outside],
    /// Of the flows alone.
    inner: Vec<f64>,
    /// With the parts that are no stated total; `None` without such parts.
    whole: Option<Vec<f64>>,
}

impl<'a> Direction<'a> {
    fn new(flows: &[Vec<f64>], lines: &'a [Outside]) -> Self {
        let parts = lines.iter().filter(|line| is_part(line) && !is_bare_total(line));
        let whole = parts.clone().next().map(|_| sums(flows, parts));
        Self { lines, inner: sums(flows, [].iter()), whole }
    }

    /// Those that could be output, because they are more than the sum of the flows.
    fn candidates(&self) -> impl Iterator<Item = &'a Outside> + Clone {
        let is_more =
            |values: &[f64]| values.iter().sum::<f64>() > self.inner.iter().sum::<f64>() && !agree(values, &self.inner);
        self.lines.iter().filter(move |line| line.margin.label.role() == Role::Output || is_more(&line.margin.values))
    }

    fn labelled(&self) -> Vec<&'a Outside> {
        self.candidates().filter(|line| line.margin.label.role() == Role::Output).collect()
    }

    /// The last total, unless it is only the total of what is bought or used.
    fn last_total(&self) -> Option<&'a Outside> {
        let is_total = |line: &&Outside| line.kind == Kind::Total || line.kind == Kind::Part && is_bare_total(line);
        let mut totals: Vec<&Outside> = self.candidates().filter(is_total).collect();
        // Output and imports make up the supply.
        let only_imports_between = |output: &Outside, supply: &Outside| {
            let between = self.lines.iter().filter(|line| (output.at + 1..supply.at).contains(&line.at));
            output.kind == Kind::Total && between.map(|line| line.margin.label.role()).eq([Role::Imports])
        };
        if matches!(totals[..], [.., output, supply] if only_imports_between(output, supply)) {
            totals.pop();
        }
        let last = totals.pop()?;
        let has_parts_after =
            self.lines.iter().any(|line| line.at > last.at && line.margin.label.role() == Role::ValueAdded);
        (!has_parts_after && !last.margin.label.says("intermediate")).then_some(last)
    }
}

fn is_bare_total(line: &Outside) -> bool {
    line.margin.label.says_total() && line.margin.label.role() == Role::Unknown
}

pub(super) fn find(
    grid: &Grid,
    top: usize,
    flows: &[Vec<f64>],
    [rows, columns]: &[Vec<Outside>; 2],
    spec: &TableSpec,
) -> Result<Output, InputError> {
    let (down, along) = (Direction::new(&transposed(flows), rows), Direction::new(flows, columns));
    // A use table's rows are other things than its columns.
    let is_square = spec.make.is_none();
    let stated = match (&spec.output_row, &down.labelled()[..]) {
        (Some(name), _) => Some(named(grid, rows, name)?),
        (None, [first, others @ ..]) => {
            match others.iter().find(|other| !agree(&first.margin.values, &other.margin.values)) {
                Some(other) => {
                    let cause = format!("the output could be {} or {}", first.place(), other.place());
                    return Err(grid.error(other.at, cause).hint("choose one with --output-row"));
                }
                None => Some(*first),
            }
        }
        (None, []) => down.last_total(),
    };
    let beside = along.labelled().first().copied().or_else(|| along.last_total()).filter(|_| is_square);
    let by_rows = along.whole.as_ref().filter(|_| is_square);
    let stated =
        stated.or_else(|| down.candidates().find(|row| by_rows.is_some_and(|sums| agree(&row.margin.values, sums))));
    let (values, source) = match (stated.or(beside), &down.whole, by_rows) {
        (Some(line), ..) => (Some(&line.margin.values), line.place()),
        (None, Some(columns), Some(rows)) if !agree(columns, rows) && !has_value_added(down.lines) => {
            (Some(rows), "the sums of the rows, for want of an output row".into())
        }
        (None, Some(columns), _) => (Some(columns), "the sums of the columns, for want of an output row".into()),
        (None, None, rows) => (rows, "the sums of the rows, for want of an output row".into()),
    };

    let is_small = flows.iter().flatten().all(|value| value.abs() <= 1.0);
    let confirmations = |values: &[f64]| {
        [down.whole.as_ref(), by_rows].into_iter().flatten().filter(|sums| agree(values, sums)).count()
    };
    let is_stated = stated.or(beside).is_some();
    let are_ones =
        values.is_some_and(|values| values.iter().all(|value| *value == 0.0 || (value - 1.0).abs() < UNIT_OUTPUT));
    let are_flows = values.is_some_and(|values| !is_small || confirmations(values) > usize::from(!is_stated));
    if !spec.coefficients && !is_small && values.is_none() {
        let cause =
            "there is no output row, nothing that adds up to output, and the figures are too large for coefficients";
        return Err(grid.error(top, cause).hint("name the row with --output-row, or say --coefficients"));
    }
    let is_coefficients = spec.coefficients || are_ones || !are_flows;
    let values = values.filter(|_| !is_coefficients || is_stated && !are_ones).cloned();
    let account = match (is_coefficients, &values) {
        (false, _) => format!("the output is {source}"),
        (true, Some(_)) => format!("the figures are coefficients, and the output is {source}"),
        (true, None) => "the figures are coefficients".into(),
    };
    let is_doubtful = !is_coefficients && !is_stated && by_rows.is_none() && !has_value_added(rows);
    Ok(Output {
        is_doubtful,
        values,
        is_coefficients,
        row: stated.map(|line| line.at),
        column: beside.map(|line| line.at),
        account,
    })
}

fn has_value_added(rows: &[Outside]) -> bool {
    rows.iter().any(|row| matches!(row.margin.label.role(), Role::ValueAdded | Role::Surplus))
}
