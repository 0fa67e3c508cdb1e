//! The arguments of the planner's tools.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};
use counterplan_economics::tables::{Place, Range, TableSpec};
use counterplan_shared::formats::limits;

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
pub struct Reading {
    /// The workbook's sheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// A make or supply table; the first table is then the use table
    #[arg(long, value_name = "FILE")]
    make: Option<PathBuf>,
    /// The sheet of that workbook
    #[arg(long, value_name = "NAME", requires = "make")]
    make_sheet: Option<String>,
    /// The block of flows, like D8:CW105 [default: found by the labels]
    #[arg(long, value_name = "RANGE", conflicts_with = "make")]
    flows: Option<Range>,
    /// The row of output, by its number or its label [default: found by labels and sums]
    #[arg(long, value_name = "ROW")]
    output_row: Option<String>,
    /// The row of wages
    #[arg(long, value_name = "ROW")]
    income_row: Option<String>,
    /// The row of employment
    #[arg(long, value_name = "ROW")]
    employment_row: Option<String>,
    /// The figures are for each unit of output
    #[arg(long)]
    coefficients: bool,
    /// Count this sector among the primary inputs and the final uses; may be repeated
    #[arg(long, value_name = "SECTOR", conflicts_with = "make")]
    leave_out: Vec<String>,
}

impl Reading {
    pub fn of(self, path: PathBuf) -> TableSpec {
        let Self { sheet, make, make_sheet, flows, output_row, income_row, employment_row, coefficients, leave_out } =
            self;
        let (table, make) = (Place { path, sheet }, make.map(|path| Place { path, sheet: make_sheet }));
        TableSpec { table, make, flows, output_row, income_row, employment_row, coefficients, leave_out }
    }
}

#[derive(Args)]
pub struct Leontief {
    /// An input-output table, as CSV or XLSX
    pub table: PathBuf,
    /// Show the effect of this change in final demand; may be repeated
    #[arg(long, value_name = "SECTOR=AMOUNT", value_parser = amount)]
    pub change: Vec<(String, f64)>,
    /// Add type II multipliers, for households with this income in all
    #[arg(long, value_name = "AMOUNT", value_parser = positive)]
    pub household_income: Option<f64>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Args)]
#[command(mut_arg("out", |out| out.required(true).help("Write economy.toml and its tables here")))]
pub struct Import {
    /// An input-output table, as CSV or XLSX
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
    /// Take this good as not scarce; may be repeated
    #[arg(long, value_name = "GOOD")]
    pub leave_out: Vec<String>,
    /// Of make and use tables, keep also the commodities that are no industry's own, such as scrap
    #[arg(long)]
    pub all_goods: bool,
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
    /// Stop at the end of the first round after this time
    #[arg(long, value_name = "SECONDS", value_parser = not_negative)]
    pub time_limit: Option<f64>,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Subcommand)]
pub enum Frame {
    /// The inverse and the investment multiplier matrix
    #[command(after_help = "Example:\n  counterplan frame multipliers india-frame/frame.toml")]
    Multipliers(FrameFile),
    /// What follows from more investment, savings, exports, income or government outlay
    #[command(after_help = "Example:\n  counterplan frame ask india-frame/frame.toml --invest railways=100")]
    Ask(Ask),
    /// The investment and the consumption that keep capital and labour in balance
    #[command(after_help = "Example:\n  counterplan frame balanced india-frame/assumed.toml --years 5")]
    Balanced(Balanced),
    /// The most consumption that can grow with the population for ever
    #[command(after_help = "Example:\n  counterplan frame asymptotic india-frame/frame.toml")]
    Asymptotic(Asymptotic),
    /// The coming year's investments that the preference function ranks highest
    #[command(
        after_help = "Example:\n  counterplan frame coming-year india-frame/frame.toml --without capacity:mining"
    )]
    ComingYear(ComingYear),
}

#[derive(Args)]
pub struct FrameFile {
    /// A frame.toml, or an input-output table alone
    pub file: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub delivery: Delivery,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Ask {
    #[command(flatten)]
    pub change: Change,
    #[command(flatten)]
    pub frame: FrameFile,
}

#[derive(Args)]
#[group(required = true)]
pub struct Change {
    /// Type I: invest this much more into a sector; may be repeated
    #[arg(long, value_name = "SECTOR=AMOUNT", value_parser = amount)]
    pub invest: Vec<(String, f64)>,
    /// Type I: a change in the export surplus
    #[arg(long, value_name = "AMOUNT", value_parser = finite)]
    pub export_surplus: Option<f64>,
    /// Type II: a change in gross savings, with investment in its present pattern
    #[arg(long, value_name = "AMOUNT", value_parser = finite, group = "total", conflicts_with_all = ["invest", "export_surplus"])]
    pub savings: Option<f64>,
    /// Type III: a change in exports, likewise
    #[arg(long, value_name = "AMOUNT", value_parser = finite, group = "total", conflicts_with_all = ["invest", "export_surplus"])]
    pub exports: Option<f64>,
    /// Type III: in factor income
    #[arg(long, value_name = "AMOUNT", value_parser = finite, group = "total", conflicts_with_all = ["invest", "export_surplus"])]
    pub income: Option<f64>,
    /// Type III: in government outlay
    #[arg(long, value_name = "AMOUNT", value_parser = finite, group = "total", conflicts_with_all = ["invest", "export_surplus"])]
    pub government: Option<f64>,
}

#[derive(Args)]
pub struct Balanced {
    /// The labour force, with a row for each sector and a column for each year [default: it grows with the population]
    #[arg(long, value_name = "FILE")]
    pub labour: Option<PathBuf>,
    /// How many years to show
    #[arg(long, value_name = "N", default_value = "5", conflicts_with = "labour", value_parser = clap::value_parser!(u32).range(1..=200))]
    pub years: u32,
    #[command(flatten)]
    pub frame: FrameFile,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SolverChoice {
    /// HiGHS
    Simplex,
    /// Frisch's own method
    DoubleGradient,
}

#[derive(Args)]
pub struct Programme {
    #[arg(long, value_enum, default_value = "simplex", help = "What solves the programme")]
    pub solver: SolverChoice,
    /// Drop this bound, with * for any text; may be repeated
    #[arg(long, value_name = "BOUND")]
    pub without: Vec<String>,
    /// Write the programme as an MPS file too
    #[arg(long, value_name = "FILE")]
    pub mps: Option<PathBuf>,
}

#[derive(Args)]
pub struct Asymptotic {
    /// Of the optima, show the one with the least output [default: the one nearest to the present pattern of consumption]
    #[arg(long)]
    pub least_output: bool,
    #[command(flatten)]
    pub programme: Programme,
    #[command(flatten)]
    pub frame: FrameFile,
}

#[derive(Args)]
pub struct ComingYear {
    /// Of new jobs, investment and foreign assets [default: the file's, or 16,4,1]
    #[arg(long, value_name = "U,V,W", allow_hyphen_values = true, value_parser = weights)]
    pub weights: Option<[f64; 3]>,
    /// How investment counts [default: weighted if the capital ratios are known, or else net]
    #[arg(long, value_name = "MEASURE", value_parser = ["weighted", "net", "delivered"])]
    pub investment_measure: Option<String>,
    /// How foreign assets count [default: the file's, or export-surplus]
    #[arg(long, value_name = "MEASURE", value_parser = ["export-surplus", "exports", "as-printed"])]
    pub foreign_measure: Option<String>,
    /// Do not hold government outlay at the base year's
    #[arg(long)]
    pub free_government: bool,
    #[command(flatten)]
    pub programme: Programme,
    #[command(flatten)]
    pub frame: FrameFile,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < limits::INFINITE).ok_or("expected a number")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|&value| value > 0.0).ok_or("expected a number above zero")
}

fn amount(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("expected a name, = and a number")?;
    Ok((name.trim().to_owned(), finite(value)?))
}

fn weights(text: &str) -> Result<[f64; 3], &'static str> {
    let weights: Vec<f64> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    weights.try_into().map_err(|_| "expected three numbers, like 16,4,1")
}
