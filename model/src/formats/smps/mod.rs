//! SMPS: a core file, a time file and a stoch file (Birge and others, 1987; Gassmann and Kristjánsson, 2008).
//!
//! They become the deterministic equivalent, which has a copy of a period's rows and columns for each node of the
//! scenario tree. Each scenario is a sector.

mod budget;
mod core;
mod equivalent;
mod files;
mod independent;
mod law;
mod periods;
mod scenarios;
mod sections;
mod stoch;
#[cfg(test)]
mod tests;
mod tree;

use std::path::Path;

use self::budget::Budget;
use self::core::Core;
pub use self::files::is_smps;
use self::stoch::Randomness;
use super::{Source, mps};
use crate::division::Division;
use crate::lp::Lp;
use crate::outcome::Sample;
use crate::{Result, limits};

/// `path` is a list of the three files, or one of them. Logs the warnings.
pub fn read(path: &Path, sample: Option<Sample>) -> Result<(Lp, Division)> {
    let [core, time, stoch] = files::find(path)?.map(|file| Source::open(&file, limits::FILE_BYTES));
    let (core, time, stoch) = (core?, time?, stoch?);
    stoch.parsed(|stoch| time.parsed(|time| core.parsed(|core| parse([core, time, stoch], sample))))
}

pub fn parse([core, time, stoch]: [&Source; 3], sample: Option<Sample>) -> Result<(Lp, Division)> {
    let written = mps::parse_in_detail(core)?;
    let core = Core::new(&written, time)?;
    let randomness = stoch::parse(stoch, &core)?;
    let budget = Budget::new(stoch, &core, randomness.targets(), sample);
    let tree = match &randomness {
        Randomness::Independent(elements) => independent::tree(&core, elements, sample, budget)?,
        Randomness::Scenarios(listed) => scenarios::tree(stoch, &core, listed, sample, budget)?,
    };
    Ok(equivalent::build(&core, &tree))
}
