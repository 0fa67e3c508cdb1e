//! The arguments of `frame`.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use super::tools::{Delivery, Reading, amount, finite};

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

fn weights(text: &str) -> Result<[f64; 3], &'static str> {
    let weights: Vec<f64> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    weights.try_into().map_err(|_| "expected three numbers, like 16,4,1")
}
