//! The arguments that name a model.

use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub struct ModelFiles {
    /// An .mps or .lp file (also compressed), a .cor or .smps file, a centre.toml or an economy.toml
    pub model: PathBuf,
    /// The rows of each sector, for an .mps or .lp file [default: the .dec file of the same name, or else a search]
    #[arg(long, value_name = "FILE")]
    pub dec: Option<PathBuf>,
    /// Search for this many sectors
    #[arg(long, value_name = "N")]
    pub sectors: Option<u32>,
    /// Take each activity's sector from its name: the first group of REGEX, or else its whole match
    #[arg(long, value_name = "REGEX")]
    pub sector_pattern: Option<regex::Regex>,
    /// Group the sectors into branches: a CSV with the columns sector and branch
    #[arg(long, value_name = "FILE")]
    pub branches: Option<PathBuf>,
    /// Draw a sample of this many scenarios from an SMPS model, in place of its whole tree
    #[arg(long, value_name = "N")]
    pub scenarios: Option<u32>,
    /// The seed of that sample [default: 0]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
}

/// A model that is made from the one in the files.
#[derive(Args)]
#[command(next_help_heading = "A variant or a part of the model")]
pub struct Selection {
    /// A file of variants, as for `compare`
    #[arg(long, value_name = "FILE")]
    pub variants: Option<PathBuf>,
    /// Take this one of them
    #[arg(long, value_name = "NAME")]
    pub variant: Option<String>,
    /// Take this sector or branch alone
    #[arg(long, value_name = "NAME")]
    pub only: Option<String>,
    /// The quotas.csv that binds it. Without --only, MODEL is a sector's own file
    #[arg(long, value_name = "FILE")]
    pub quotas: Option<PathBuf>,
}
