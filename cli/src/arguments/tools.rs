//! The arguments of the planner's tools.

use std::path::PathBuf;

use clap::Args;
use counterplan_engine::economics::leontief::CostChange;
use counterplan_engine::economics::stages::LEAST_PATHS;
use counterplan_engine::economics::tables::{Place, Range, Role, TableSpec};
use counterplan_engine::model::limits;

use super::running::not_negative;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Delivery {
    /// Write result.json and the tables here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the files that are already there
    #[arg(long)]
    pub overwrite: bool,
    /// Print result.json in place of the tables
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the table")]
pub struct LayoutOptions {
    /// Read the tables exactly as this layout says, and detect nothing
    #[arg(long, value_name = "FILE")]
    pub layout: Option<PathBuf>,
    /// Print the layout as TOML in place of the result, to edit it and pass it to --layout
    #[arg(long, conflicts_with_all = ["out", "json"])]
    pub print_layout: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the table")]
#[command(mut_arg("layout", |layout| layout.conflicts_with_all([
    "sheet", "select", "make_sheet", "make_table", "flows", "output_row", "income_row", "value_added_row",
    "employment_row", "role", "decimal_mark", "coefficients", "leave_out",
])))]
pub struct Reading {
    #[command(flatten)]
    layout: LayoutOptions,
    /// The workbook's sheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Of several tables, the one with this year, country or title; or COLUMN=VALUE; may be repeated
    #[arg(long, value_name = "TEXT", visible_aliases = ["year", "country", "table"])]
    select: Vec<String>,
    /// A make or supply table; the first table is then the use table
    #[arg(long, value_name = "FILE")]
    make: Option<PathBuf>,
    /// The sheet of that workbook
    #[arg(long, value_name = "NAME", requires = "make")]
    make_sheet: Option<String>,
    /// Like --select, for the make table alone
    #[arg(long, value_name = "TEXT", requires = "make")]
    make_table: Vec<String>,
    /// The block of flows, like D8:CW105 [default: found by labels and sums]
    #[arg(long, value_name = "RANGE", conflicts_with = "make")]
    flows: Option<Range>,
    /// The row of output, by its number or its label; or row-sums or column-sums [default: what balances the table]
    #[arg(long, value_name = "ROW")]
    output_row: Option<String>,
    /// The row of wages; several are added up
    #[arg(long, value_name = "ROW")]
    income_row: Vec<String>,
    /// The row of value added; several are added up
    #[arg(long, value_name = "ROW")]
    value_added_row: Vec<String>,
    /// The row of employment
    #[arg(long, value_name = "ROW")]
    employment_row: Option<String>,
    /// What a row or a column is: imports, exports, investment, households, government, final-use, taxes, surplus or
    /// value-added; may be repeated
    #[arg(long, value_name = "LINE=ROLE", value_parser = role)]
    role: Vec<(String, Role)>,
    /// A CSV file's, where its figures do not show it
    #[arg(long, value_name = ".|,", value_parser = decimal_mark)]
    decimal_mark: Option<char>,
    /// The figures are for each unit of output
    #[arg(long)]
    coefficients: bool,
    /// Count this sector among the primary inputs and the final uses; may be repeated
    #[arg(long, value_name = "SECTOR", conflicts_with = "make")]
    leave_out: Vec<String>,
    /// Use a table even if it misses its own totals by more than 1% of a sector's output
    #[arg(long)]
    allow_unbalanced: bool,
}

impl Reading {
    pub fn of(self, path: PathBuf) -> (TableSpec, LayoutOptions) {
        let decimal_mark = self.decimal_mark;
        let spec = TableSpec {
            table: Place { path, sheet: self.sheet, decimal_mark },
            make: self.make.map(|path| Place { path, sheet: self.make_sheet, decimal_mark }),
            select: self.select,
            make_select: self.make_table,
            flows: self.flows,
            output_row: self.output_row,
            income_rows: self.income_row,
            value_added_rows: self.value_added_row,
            employment_row: self.employment_row,
            roles: self.role,
            coefficients: self.coefficients,
            leave_out: self.leave_out,
            allow_unbalanced: self.allow_unbalanced,
            may_be_use_table: false,
        };
        (spec, self.layout)
    }
}

#[derive(Args)]
pub struct Leontief {
    /// An input-output table, as CSV or as a workbook
    pub table: PathBuf,
    /// Show the effect of this change in final demand; may be repeated
    #[arg(long, value_name = "SECTOR=AMOUNT", value_parser = amount)]
    pub change: Vec<(String, f64)>,
    /// Add type II multipliers, for households with this income in all
    #[arg(long, value_name = "AMOUNT", value_parser = positive)]
    pub household_income: Option<f64>,
    /// Give this row's multipliers and footprints; may be repeated [default: rows in other units, and imports]
    #[arg(long, value_name = "ROW")]
    pub satellite: Vec<String>,
    /// Show how prices follow this change in a sector's unit cost, or in a row's price, like Wages=10%; may be repeated
    #[arg(long, value_name = "NAME=CHANGE", value_parser = cost_change)]
    pub cost: Vec<CostChange>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Args)]
#[command(mut_arg("out", |out| out.required_unless_present("print_layout").help("Write economy.toml and its tables here")))]
pub struct Import {
    /// An input-output table, as CSV or as a workbook
    pub table: PathBuf,
    /// The length of the plan
    #[arg(long, value_name = "T", default_value = "5", value_parser = clap::value_parser!(u32).range(1..=200))]
    pub periods: u32,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Args)]
#[command(mut_arg("layout", |layout| layout.conflicts_with_all(["inputs_sheet", "outputs_sheet", "decimal_mark"])))]
pub struct Growth {
    /// The goods (rows) that each activity (column) uses; or a use table
    #[arg(long, value_name = "A")]
    pub inputs: PathBuf,
    /// The goods that each activity yields; or a make table
    #[arg(long, value_name = "B")]
    pub outputs: PathBuf,
    /// The sheet of --inputs
    #[arg(long, value_name = "NAME")]
    pub inputs_sheet: Option<String>,
    /// The sheet of --outputs
    #[arg(long, value_name = "NAME")]
    pub outputs_sheet: Option<String>,
    /// A CSV file's, where its figures do not show it
    #[arg(long, value_name = ".|,", value_parser = decimal_mark)]
    pub decimal_mark: Option<char>,
    /// Take this good as not scarce; may be repeated
    #[arg(long, value_name = "GOOD")]
    pub leave_out: Vec<String>,
    /// Of make and use tables, keep also the commodities that are no industry's own, such as scrap
    #[arg(long)]
    pub all_goods: bool,
    /// Use the tables even if they miss their own totals by more than 1%
    #[arg(long)]
    pub allow_unbalanced: bool,
    #[command(flatten)]
    pub layout: LayoutOptions,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Args)]
pub struct Stages {
    /// A chain of stages in TOML, or the policy.json of an earlier run
    pub file: PathBuf,
    /// Solve it as one LP, with a stage to a sector
    #[arg(long)]
    pub simultaneous: bool,
    /// Plan from this stage on
    #[arg(long, value_name = "N", default_value = "1")]
    pub stage: usize,
    /// The state there; repeat it for each [default: the initial state, at stage 1]
    #[arg(long, value_name = "NAME=LEVEL", value_parser = amount)]
    pub state: Vec<(String, f64)>,
    /// The outcome that has come about there [default: the parameters' own values]
    #[arg(long, value_name = "NAME")]
    pub outcome: Option<String>,
    /// Stop when |bound - utility| / max(1, |utility|) is at most this
    #[arg(long, default_value = "1e-7", value_parser = not_negative)]
    pub gap: f64,
    /// Stop after so many rounds [default: 20000, and 300 where scenarios are sampled]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub max_rounds: Option<u64>,
    /// Where the scenarios are too many to follow all, estimate the utility from so many
    #[arg(long, value_name = "N", default_value = "500", value_parser = clap::value_parser!(u32).range(LEAST_PATHS as i64..=10_000_000))]
    pub paths: u32,
    /// Stop at the end of the first round after this time
    #[arg(long, value_name = "SECONDS", value_parser = not_negative)]
    pub time_limit: Option<f64>,
    #[command(flatten)]
    pub delivery: Delivery,
}

pub(super) fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < limits::INFINITE).ok_or("expected a number")
}

fn cost_change(text: &str) -> Result<CostChange, &'static str> {
    let percent = text.trim_end().strip_suffix('%');
    let ((name, value), is_relative) = (amount(percent.unwrap_or(text))?, percent.is_some());
    Ok(CostChange { name, change: if is_relative { value / 100.0 } else { value }, is_relative })
}

fn role(text: &str) -> Result<(String, Role), &'static str> {
    let (line, role) = text.rsplit_once('=').ok_or("expected a row or a column, = and a role")?;
    Ok((line.trim().to_owned(), role.trim().parse()?))
}

fn decimal_mark(text: &str) -> Result<char, &'static str> {
    text.parse().ok().filter(|mark| ['.', ','].contains(mark)).ok_or("expected . or ,")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|&value| value > 0.0).ok_or("expected a number above zero")
}

pub(super) fn amount(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("expected a name, = and a number")?;
    Ok((name.trim().to_owned(), finite(value)?))
}
