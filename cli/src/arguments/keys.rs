//! The arguments of `keys`.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use super::setting_up::{Validity, host};

#[derive(Subcommand)]
pub enum Keys {
    /// As the issuer: make an authority that is kept, to sign requests and revoke certificates
    #[command(after_help = "Example:\n  counterplan keys authority --out authority")]
    Authority {
        /// Write ca.crt and the secret ca.key here
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// How long the authority lasts
        #[arg(long, value_name = "N", default_value = "3650", value_parser = clap::value_parser!(u16).range(1..))]
        days: u16,
    },
    /// As an owner: make a key that stays here, and a request to send to the issuer
    #[command(after_help = "Example:\n  counterplan keys request --out steel-keys")]
    Request {
        /// Write tls.key and request.csr here
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Replace the key that is already there
        #[arg(long)]
        overwrite: bool,
    },
    /// As the issuer: answer a request with a certificate
    #[command(
        after_help = "Example:\n  counterplan keys sign request.csr --authority authority --name steel --out for-steel"
    )]
    Sign(Sign),
    /// As the issuer: add certificates to the authority's ca.crl
    #[command(after_help = "Example:\n  counterplan keys revoke for-steel/tls.crt --authority authority")]
    Revoke {
        /// A certificate's file, or its serial number as in seats.csv
        #[arg(value_name = "CERTIFICATE", required = true)]
        certificates: Vec<PathBuf>,
        /// The authority's folder
        #[arg(long, value_name = "DIR")]
        authority: PathBuf,
    },
}

#[derive(Args)]
pub struct Sign {
    /// From `keys request` or `openssl req`
    pub request: PathBuf,
    /// The authority's folder
    #[arg(long, value_name = "DIR")]
    pub authority: PathBuf,
    /// What the certificate entitles its holder to
    #[arg(long, value_enum, default_value = "sector")]
    pub role: RoleChoice,
    /// The sector, the branch or the watcher; repeat it for an agent that hosts several sectors
    #[arg(long)]
    pub name: Vec<String>,
    /// The branch that the holder answers to [default: the top centre]
    #[arg(long, value_name = "BRANCH")]
    pub under: Option<String>,
    /// For a centre or a branch: a name or address by which its members reach it, besides loopback
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    pub host: Vec<String>,
    #[command(flatten)]
    pub validity: Validity,
    /// Write ca.crt and tls.crt here, for the owner to put beside its key
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Replace the certificates that are already there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RoleChoice {
    /// To take the named sectors' seats
    Sector,
    /// To take the named branch's seat, and be a centre to its members
    Branch,
    /// To be the top centre
    Centre,
    /// Only to follow a run
    Watcher,
}
