//! The files and the options that name a model.

use std::path::PathBuf;

use counterplan_model::InputError;
use counterplan_model::division::Division;
use counterplan_model::formats::{read_lp, smps};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::Sample;
use regex::Regex;

use super::kind::Kind;
use crate::Error;

#[derive(Clone, Default)]
pub struct ModelFiles {
    /// An LP file, an SMPS file, a centre.toml or an economy.toml.
    pub model: PathBuf,
    /// These three divide an LP file. With none, its own `.dec` file or its scenarios do, or else a search.
    pub dec: Option<PathBuf>,
    pub sectors: Option<u32>,
    pub sector_pattern: Option<Regex>,
    /// A table that groups the sectors.
    pub branches: Option<PathBuf>,
    /// In place of an SMPS model's whole tree.
    pub sample: Option<Sample>,
}

impl ModelFiles {
    pub(super) fn kind(&self) -> Result<Kind, Error> {
        let kind = Kind::of(&self.model)?;
        if !matches!(kind, Kind::Lp) && (self.dec.is_some() || self.sectors.is_some() || self.sector_pattern.is_some())
        {
            return Err(Error::usage(
                "--dec, --sectors and --sector-pattern go with an .mps or .lp file; a .toml model names its sectors itself",
            ));
        }
        if self.sample.is_some() && !smps::is_smps(&self.model) {
            return Err(Error::usage("--scenarios draws from a stochastic model, which is a .cor or an .smps file"));
        }
        Ok(kind)
    }

    /// A model of the kind [`Kind::Lp`], with its scenarios if it has any.
    pub(super) fn read_lp(&self) -> Result<(Lp, Option<Division>), InputError> {
        if !smps::is_smps(&self.model) {
            return Ok((read_lp(&self.model)?, None));
        }
        let (lp, division) = smps::read(&self.model, self.sample)?;
        self.sample.iter().for_each(|sample| tracing::info!("the model is {sample}"));
        Ok((lp, Some(division)))
    }
}
