//! The arguments of the commands that prepare a machine or a cluster.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::Terms;
use super::running::agent_count;

#[derive(Args)]
pub struct Certify {
    /// The centre.toml that names the sectors
    pub centre_file: PathBuf,
    /// Write a folder here for the centre, and for each sector and branch
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// A name or address by which agents reach the centre, besides loopback
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    pub host: Vec<String>,
    /// Likewise for a branch
    #[arg(long, value_name = "BRANCH=HOST")]
    pub branch_host: Vec<String>,
    /// Also issue agents/NAME, for an agent that hosts several sectors
    #[arg(long, value_name = "NAME=SECTOR,...")]
    pub agent: Vec<String>,
    #[command(flatten)]
    pub validity: Validity,
    /// Replace the certificates that are already there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct Validity {
    /// How long the certificates are valid
    #[arg(long, value_name = "N", default_value = "365", value_parser = clap::value_parser!(u16).range(1..))]
    pub days: u16,
}

#[derive(Args)]
pub struct Deploy {
    /// What will run the processes
    pub platform: PlatformChoice,
    /// The centre.toml that `split` wrote, with the sectors' files beside it
    pub centre_file: PathBuf,
    /// An empty or new folder
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The number of agents, or `each` for one to a sector
    #[arg(long, value_name = "N|each", default_value = "each", value_parser = agent_count)]
    pub agents: NonZeroUsize,
    /// The container image
    #[arg(long, value_name = "NAME", default_value = concat!("counterplan:", env!("CARGO_PKG_VERSION")))]
    pub image: String,
    #[command(flatten)]
    pub validity: Validity,
    #[command(flatten)]
    pub terms: Terms,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PlatformChoice {
    /// A Docker Compose project
    Compose,
    /// Kubernetes manifests
    #[value(alias = "k8s")]
    Kubernetes,
    /// A Slurm batch script
    Slurm,
}

#[derive(Args)]
pub struct Example {
    /// Which one [default: list them]
    pub name: Option<String>,
    /// Where to write it [default: a folder of its name]
    pub dir: Option<PathBuf>,
    /// Replace the files that are already there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct Completions {
    pub shell: clap_complete::Shell,
}

#[derive(Args)]
pub struct Man {
    /// Write a page for each command here [default: print the main page]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

pub fn host(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-._*".contains(c));
    let is_host = is_name || text.parse::<std::net::IpAddr>().is_ok();
    is_host.then(|| text.to_owned()).ok_or("expected a host's name or address, without a scheme or a port")
}
