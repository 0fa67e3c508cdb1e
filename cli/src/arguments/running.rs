//! The arguments of the commands that take part in a run.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use counterplan_engine::model::outcome::{Method, named};

use super::{ModelFiles, Selection};

/// What a run aims for, and when it stops.
#[derive(Args)]
#[command(next_help_heading = "Run options")]
pub struct Terms {
    /// How the centre and the sectors negotiate [default: auto]
    #[arg(long, value_enum)]
    pub method: Option<MethodChoice>,
    /// Solve the LP relaxation: treat integer and binary activities as continuous
    #[arg(long)]
    pub relax: bool,
    /// Keep integer and binary activities whole, which is the default; the opposite of --relax
    #[arg(long)]
    pub integers: bool,
    /// Stop when |bound - objective| / max(1, |objective|) is at most this [default: 1e-6]
    #[arg(long)]
    pub gap: Option<f64>,
    /// Stop after so many rounds [default: none, and 10000 for fictitious play]
    #[arg(long, value_name = "N")]
    pub max_rounds: Option<u64>,
    /// Stop after this time, with the best plan so far
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
    /// End with each sector at a vertex: it solves its own LP under its final quotas
    #[arg(long)]
    pub polish: bool,
    /// Stop if a sector has had no agent for so long [default: 300]
    #[arg(long, value_name = "SECONDS")]
    pub wait: Option<f64>,
    /// Stop if the reports of one round take longer, and name the sectors that are late
    #[arg(long, value_name = "SECONDS")]
    pub round_deadline: Option<f64>,
}

impl Terms {
    /// As they are written on a command line.
    pub fn words(&self) -> Vec<String> {
        let method = self.method.and_then(|method| method.to_possible_value());
        let options = [
            method.map(|method| format!("--method={}", method.get_name())),
            self.relax.then(|| "--relax".into()),
            self.integers.then(|| "--integers".into()),
            self.gap.map(|gap| format!("--gap={gap:e}")),
            self.max_rounds.map(|rounds| format!("--max-rounds={rounds}")),
            self.time_limit.map(|seconds| format!("--time-limit={seconds}")),
            self.polish.then(|| "--polish".into()),
            self.wait.map(|seconds| format!("--wait={seconds}")),
            self.round_deadline.map(|seconds| format!("--round-deadline={seconds}")),
        ];
        options.into_iter().flatten().collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Run options")]
pub struct RunOptions {
    #[command(flatten)]
    pub terms: Terms,
    /// Start from this plan.csv or quotas.csv, by the approximation method or by fictitious play
    #[arg(long, value_name = "FILE")]
    pub official_plan: Option<PathBuf>,
    /// Ask the sectors for the named proposals in this file, too
    #[arg(long, value_name = "FILE")]
    pub proposals: Option<PathBuf>,
    /// Start from the proposals and prices of the earlier run in this folder
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
    /// Write the result files and the journal here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the files of an earlier run in --out
    #[arg(long)]
    pub overwrite: bool,
    /// Go on with the run in --out, if there is one
    #[arg(long)]
    pub resume: bool,
    /// Record these central constraints' quotas and prices of every round in history.csv; * stands for any text
    #[arg(long, value_name = "PATTERN")]
    pub history: Vec<String>,
    /// Serve Prometheus metrics at http://HOST:PORT/metrics
    #[arg(long, value_name = "HOST:PORT")]
    pub metrics: Option<String>,
    /// Serve the metrics only to requests that have the bearer token in this file
    #[arg(long, value_name = "FILE")]
    pub metrics_token: Option<PathBuf>,
    /// Trust the network: without TLS admit anyone who can connect, and serve --metrics beyond loopback without a token
    #[arg(long)]
    pub insecure: bool,
    /// Serve a live page of the run, at the secret address that it prints [default: 127.0.0.1:7470]
    #[arg(long, value_name = "HOST:PORT", num_args = 0..=1, default_missing_value = "true")]
    pub watch: Option<String>,
    /// Make each round last at least so long, for an audience
    #[arg(long, value_name = "SECONDS")]
    pub pace: Option<f64>,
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
    /// Improves an --official-plan by proposals that have names, and then goes on as proposals does
    Approximation,
}

impl MethodChoice {
    /// `None` for `auto`.
    pub fn method(self) -> Option<Method> {
        named(self.to_possible_value()?.get_name())
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Mutual TLS")]
pub struct Tls {
    /// A folder with ca.crt, tls.crt and tls.key, as `certify` writes it
    #[arg(long, value_name = "DIR")]
    pub tls: Option<PathBuf>,
    /// The authority that the other side's certificate must come from [default: ca.crt in --tls]
    #[arg(long, value_name = "FILE")]
    pub tls_ca: Option<PathBuf>,
    /// This side's certificate [default: tls.crt in --tls]
    #[arg(long, value_name = "FILE")]
    pub tls_cert: Option<PathBuf>,
    /// Its private key [default: tls.key in --tls]
    #[arg(long, value_name = "FILE")]
    pub tls_key: Option<PathBuf>,
    /// A list of revoked certificates [default: ca.crl in --tls, if it is there]
    #[arg(long, value_name = "FILE")]
    pub tls_crl: Option<PathBuf>,
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The number of agent processes, or `each` for one to a sector [default: one to a core]
    #[arg(long, value_name = "N|each", value_parser = agent_count)]
    pub agents: Option<NonZeroUsize>,
    /// Solve undivided by this solver alone: interior point, simplex, or for a small model Frisch's own method
    #[arg(long, value_parser = ["potential", "simplex", "double-gradient"])]
    pub solver: Option<String>,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub selection: Selection,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The aims, variants and sweeps
    #[arg(value_name = "VARIANTS.toml")]
    pub variants: PathBuf,
    /// The number of agent processes, or `each` for one to a sector [default: one to a core]
    #[arg(long, value_name = "N|each", value_parser = agent_count)]
    pub agents: Option<NonZeroUsize>,
    /// Write the table here, and a folder with each variant's result
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the files of an earlier comparison in --out
    #[arg(long)]
    pub overwrite: bool,
    /// Print comparison.json in place of the table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub terms: Terms,
}

#[derive(Args)]
#[command(next_help_heading = "As a branch")]
pub struct Parent {
    /// Be a branch of the centre at this address, under the name of the file
    #[arg(long, value_name = "URL")]
    pub parent: Option<String>,
    /// Also send the parent the branch's own names, and the plans that its sectors share with it
    #[arg(long, requires = "parent")]
    pub share_plan: bool,
    /// Append each of the parent's questions, and its answer, to this file
    #[arg(long, value_name = "FILE", requires = "parent")]
    pub audit: Option<PathBuf>,
    /// Another folder of TLS files, for the parent [default: those for the members]
    #[arg(long, value_name = "DIR", requires = "parent")]
    pub parent_tls: Option<PathBuf>,
    /// The name that the parent's certificate must bear [default: the host in --parent]
    #[arg(long, value_name = "NAME", requires = "parent")]
    pub tls_server_name: Option<String>,
    /// Internal: started by `solve`, with its orders on standard input
    #[arg(long, hide = true, requires = "parent")]
    pub launched: bool,
}

#[derive(Args)]
pub struct Centre {
    /// The centre.toml or the branch's file that `split` wrote, or your own
    pub centre_file: PathBuf,
    /// Where agents connect; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7465")]
    pub listen: String,
    /// For a supervisor that restarts on failure: resume, and exit with 0 once a restart would change nothing
    #[arg(long, requires = "out", conflicts_with = "overwrite")]
    pub supervised: bool,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub tls: Tls,
    #[command(flatten)]
    pub parent: Parent,
}

#[derive(Args)]
pub struct SectorAgent {
    /// An .mps or .lp file for each sector, named after it
    #[arg(value_name = "FILE", required_unless_present = "launched")]
    pub files: Vec<PathBuf>,
    /// The centre's address
    #[arg(long, value_name = "URL")]
    pub centre: String,
    /// Write plan.csv here, and keep here what a restart needs [default: print the plan]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the files of an earlier run in --out
    #[arg(long)]
    pub overwrite: bool,
    /// Also send the final plan, with the activities' names, to the centre
    #[arg(long)]
    pub share_plan: bool,
    /// Start with the proposals that this agent stored in the --out of an earlier run
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
    /// Serve only these methods, and always proposals. Naming potential consents to what it discloses [default: all but potential]
    #[arg(long, value_name = "METHOD,...", value_delimiter = ',', value_parser = method)]
    pub methods: Vec<Method>,
    /// Without TLS, answer a centre on another machine or of another user too
    #[arg(long, conflicts_with = "Tls")]
    pub insecure: bool,
    /// Append each of the centre's questions, and its answer, to this file
    #[arg(long, value_name = "FILE")]
    pub audit: Option<PathBuf>,
    /// Give up if there has been no centre for so long [default: 300]
    #[arg(long, value_name = "SECONDS")]
    pub wait: Option<f64>,
    /// For a supervisor that restarts on failure: exit with 0 once a restart would change nothing
    #[arg(long)]
    pub supervised: bool,
    /// Internal: started by `solve`, with its orders on standard input
    #[arg(long, hide = true, conflicts_with = "files")]
    pub launched: bool,
    #[command(flatten)]
    pub tls: Tls,
    /// The name that the centre's certificate must bear [default: the host in --centre]
    #[arg(long, value_name = "NAME")]
    pub tls_server_name: Option<String>,
}

#[derive(Args)]
pub struct Watch {
    /// The centre's address, as its agents know it
    pub url: String,
    #[command(flatten)]
    pub tls: Tls,
    /// The name that the centre's certificate must bear [default: the host in URL]
    #[arg(long, value_name = "NAME")]
    pub tls_server_name: Option<String>,
}

fn method(text: &str) -> Result<Method, &'static str> {
    let method = named(text).filter(|method| Method::ALL.contains(method));
    method.ok_or("expected proposals, potential, approximation or fictitious-play")
}

pub(super) fn not_negative(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value| (0.0..f64::INFINITY).contains(value));
    value.ok_or("expected a number that is zero or more")
}

pub(super) fn agent_count(text: &str) -> Result<NonZeroUsize, &'static str> {
    if text == "each" { Ok(NonZeroUsize::MAX) } else { text.parse().map_err(|_| "expected a number from 1, or `each`") }
}
