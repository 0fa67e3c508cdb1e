//! The arguments of the commands that prepare a machine or a cluster.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use counterplan_deploy::PORT;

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
    /// Also issue watchers/NAME, which may follow the run but take no seat
    #[arg(long, value_name = "NAME")]
    pub watcher: Vec<String>,
    /// Issue them from this kept authority, which can revoke them [default: a new one, whose key is not kept]
    #[arg(long, value_name = "DIR")]
    pub authority: Option<PathBuf>,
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
    /// Have the centre serve Prometheus metrics: at this address of its machine, or under Kubernetes at this port
    #[arg(long, value_name = "HOST:PORT", value_parser = metrics)]
    pub metrics: Option<SocketAddr>,
    /// Serve the metrics beyond loopback without a token
    #[arg(long, requires = "metrics")]
    pub insecure: bool,
    #[command(flatten)]
    pub validity: Validity,
    #[command(flatten)]
    pub terms: Terms,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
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

fn metrics(text: &str) -> Result<SocketAddr, &'static str> {
    let address = text.replacen("localhost:", "127.0.0.1:", 1).parse::<SocketAddr>();
    let address = address.map_err(|_| "expected an IP address and a port, such as 127.0.0.1:9100")?;
    let metrics = (![0, PORT].contains(&address.port())).then_some(address);
    metrics.ok_or("the metrics need a fixed port of their own")
}

pub fn host(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-._*".contains(c));
    let is_host = is_name || text.parse::<std::net::IpAddr>().is_ok();
    is_host.then(|| text.to_owned()).ok_or("expected a host's name or address, without a scheme or a port")
}
