//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use counterplan_shared::formats::limits;
use counterplan_shared::outcome::Method;

/// Solves a large linear programme whose parts have different owners: a centre and sector agents exchange
/// quotas and shadow prices, and no sector hands over its model.
#[derive(Parser)]
#[command(name = "counterplan", version, max_term_width = 110)]
#[command(after_help = "Example:\n  counterplan solve examples/india-1950/economy.toml --out plan\n\n\
    Exit codes: 0 optimal, 1 bad input or failure, 2 wrong usage, 3 infeasible, 4 unbounded, 5 stopped")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub logging: Logging,
}

#[derive(Subcommand)]
pub enum Command {
    /// Plan on this machine: start a centre and its agents
    #[command(after_help = "Example:\n  counterplan solve model.mps --dec model.dec --out plan")]
    Solve(Solve),
    /// Write the centre's file and a file for each sector
    #[command(after_help = "Example:\n  counterplan split model.mps --dec model.dec --out parts")]
    Split(Split),
    /// Write the undivided LP, and a .dec file beside it
    #[command(after_help = "Example:\n  counterplan merge parts/centre.toml --out whole.mps")]
    Merge(Merge),
    /// Run a centre, and wait for its sectors' agents
    #[command(after_help = "Example:\n  counterplan centre parts/centre.toml --out plan")]
    Centre(Centre),
    /// Answer a centre for one or more sectors
    #[command(
        after_help = "Example:\n  counterplan sector-agent parts/sectors/steel.mps --centre http://127.0.0.1:7465 --out plan/steel"
    )]
    SectorAgent(SectorAgent),
    /// Show a model's sizes, coupling and coefficient ranges
    #[command(after_help = "Example:\n  counterplan inspect model.mps --write-dec model.dec --svg model.svg")]
    Inspect(Inspect),
    /// Verify a result against the undivided model
    #[command(after_help = "Example:\n  counterplan check model.mps plan")]
    Check(Check),
}

#[derive(Args)]
#[command(next_help_heading = "Logging")]
pub struct Logging {
    /// The form of the log on standard error
    #[arg(long, global = true, value_enum, default_value = "text")]
    pub log_format: LogFormat,
    /// Log only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args, Default)]
pub struct ModelFiles {
    /// An .mps or .lp file (also .gz), a centre.toml or an economy.toml
    pub model: PathBuf,
    /// The rows of each sector, for an .mps or .lp file [default: the .dec file of the same name, or else a search]
    #[arg(long, value_name = "FILE", group = "division")]
    pub dec: Option<PathBuf>,
    /// Search for this many sectors
    #[arg(long, value_name = "N", group = "division", value_parser = clap::value_parser!(u32).range(1..=limits::SECTORS as i64))]
    pub sectors: Option<u32>,
    /// Take each activity's sector from its name: the first group of REGEX, or else its whole match
    #[arg(long, value_name = "REGEX", group = "division")]
    pub sector_pattern: Option<regex::Regex>,
}

#[derive(Args)]
#[command(next_help_heading = "Run options")]
pub struct RunOptions {
    /// How the centre and the sectors negotiate
    #[arg(long, value_enum, default_value = "auto")]
    pub method: MethodChoice,
    /// Stop when |bound - objective| / max(1, |objective|) is at most this
    #[arg(long, default_value = "1e-6", value_parser = not_negative)]
    pub gap: f64,
    /// Stop after so many rounds [default: none, and 10000 for fictitious play]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub max_rounds: Option<u64>,
    /// Stop at the end of the first round after this time
    #[arg(long, value_name = "SECONDS", value_parser = not_negative)]
    pub time_limit: Option<f64>,
    /// End with each sector at a vertex: it solves its own LP under its final quotas
    #[arg(long)]
    pub polish: bool,
    /// Start fictitious play from this plan.csv or quotas.csv
    #[arg(long, value_name = "FILE")]
    pub official_plan: Option<PathBuf>,
    /// Write the result files here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the files of an earlier run in --out
    #[arg(long, requires = "out")]
    pub overwrite: bool,
    /// Print result.json on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum MethodChoice {
    /// The centre chooses an exact method
    Auto,
    /// Kornai and Lipták's quotas and mixed shadow prices; slow, and there to be studied
    FictitiousPlay,
    /// Prices go down and plan proposals come up; exact
    Proposals,
    /// An interior-point method split by sector; exact, and the fastest on most large models
    Potential,
}

impl MethodChoice {
    pub fn method(self) -> Option<Method> {
        match self {
            Self::Auto => None,
            Self::FictitiousPlay => Some(Method::FictitiousPlay),
            Self::Proposals => Some(Method::Proposals),
            Self::Potential => Some(Method::Potential),
        }
    }
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The number of agent processes, or `each` for one to a sector [default: one to a core]
    #[arg(long, value_name = "N|each", value_parser = agent_count)]
    pub agents: Option<NonZeroUsize>,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Args)]
pub struct Centre {
    /// The centre.toml that `split` wrote, or your own
    pub centre_file: PathBuf,
    /// Where agents connect; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7465")]
    pub listen: String,
    /// Listen beyond loopback, although nothing is encrypted and anyone there can join
    #[arg(long)]
    pub insecure: bool,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Args)]
pub struct SectorAgent {
    /// An .mps or .lp file for each sector, named after it
    #[arg(value_name = "FILE", required_unless_present = "launched")]
    pub files: Vec<PathBuf>,
    /// The centre's address
    #[arg(long, value_name = "URL")]
    pub centre: String,
    /// Write plan.csv here [default: print it]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the plan.csv of an earlier run in --out
    #[arg(long, requires = "out")]
    pub overwrite: bool,
    /// Also send the final plan, with the activities' names, to the centre
    #[arg(long)]
    pub share_plan: bool,
    /// Internal: started by `solve`, with the sectors packed on standard input
    #[arg(long, hide = true, conflicts_with = "files")]
    pub launched: bool,
}

#[derive(Args)]
pub struct Split {
    #[command(flatten)]
    pub files: ModelFiles,
    /// Write centre.toml and sectors/NAME.mps here
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Replace the model that is already there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct Merge {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The MPS file to write
    #[arg(long, value_name = "NAME.mps")]
    pub out: PathBuf,
    /// Replace the files that are already there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct Inspect {
    #[command(flatten)]
    pub files: ModelFiles,
    /// Write the division as a .dec file
    #[arg(long, value_name = "FILE")]
    pub write_dec: Option<PathBuf>,
    /// Draw the matrix, reordered by sector
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    pub overwrite: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Check {
    /// The model that was solved
    pub model: PathBuf,
    /// The run's --out folder
    pub result_dir: PathBuf,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or("expected a number that is zero or more")
}

fn agent_count(text: &str) -> Result<NonZeroUsize, &'static str> {
    if text == "each" { Ok(NonZeroUsize::MAX) } else { text.parse().map_err(|_| "expected a number from 1, or `each`") }
}

/// Ends the program as clap does for wrong usage, with exit code 2.
pub fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}
