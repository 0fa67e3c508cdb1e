//! From one LP to its sectors: by a pattern, a `.dec` file, the model's own division, or a search.

use std::path::{Path, PathBuf};

use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::division::Division;
use counterplan_model::formats::table::Table;
use counterplan_model::formats::{LpFormat, Source, branches_file, dec};
use counterplan_model::lp::Lp;
use counterplan_model::{InputError, Names};

use super::files::ModelFiles;
use crate::search;

/// How the sectors of an LP are sought, if nothing names them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Search<'a> {
    /// A model of so many entries or more is left whole, unless a number of sectors is asked for.
    pub whole_from: Option<usize>,
    /// So is one of any size that has integers.
    pub whole_if_integers: bool,
    /// Tells the division of a run that is resumed.
    pub earlier: Option<&'a (dyn Fn(&Divided) -> bool + Sync)>,
}

impl Search<'_> {
    fn leaves_whole(&self, lp: &Lp) -> bool {
        self.whole_from.is_some_and(|least| lp.matrix.entries() >= least)
            || self.whole_if_integers && !lp.integers.is_empty()
    }
}

/// The options overrule the model's `own` division. The free rows are named in `left_out`, or without it stay as free
/// central rows.
pub(super) fn divide(
    (mut lp, own): (Lp, Option<Division>),
    files: &ModelFiles,
    left_out: Option<&mut Names>,
    search: Search,
) -> Result<Divided, InputError> {
    let refusal = |cause| InputError::new(&files.model, cause);
    let dec_file = || files.dec.clone().or_else(|| files.sectors.is_none().then(|| dec_beside(&files.model)).flatten());
    let division = if let Some(pattern) = &files.sector_pattern {
        search::by_pattern(&lp, pattern).map_err(refusal)?
    } else if let Some(dec_file) = dec_file() {
        Source::read(&dec_file, |source| dec::parse(source, &lp))?
    } else if let Some(own) = own.filter(|_| files.sectors.is_none()) {
        own
    } else if files.sectors.unwrap_or(1) == 1 && search.leaves_whole(&lp) {
        return Ok(Divided::whole(lp));
    } else {
        let wanted = files.sectors.map(|sectors| sectors as usize);
        let earlier = search.earlier.and_then(|is_earlier| {
            search::find_again(&lp, wanted, |division| {
                let mut model = division.split(&lp);
                group(&mut model.centre, files).is_ok() && is_earlier(&model)
            })
        });
        let found = earlier.map_or_else(|| search::find(&lp, wanted), Ok).map_err(refusal)?;
        tracing::info!("{}", found.account);
        found.division
    };
    let Some(left_out) = left_out else { return Ok(division.split_with_free_rows(&mut lp)) };
    *left_out =
        lp.constraints.iter().zip(&lp.sides).filter(|(_, sides)| sides.is_free()).map(|(name, _)| name).collect();
    Ok(division.split(&lp))
}

pub(super) fn group(centre: &mut CentreModel, files: &ModelFiles) -> Result<(), InputError> {
    if let Some(path) = &files.branches {
        centre.branches = branches_file::from_table(&Table::read(path, "branch")?, &centre.sectors)?;
    }
    Ok(())
}

fn dec_beside(model: &Path) -> Option<PathBuf> {
    let stem = LpFormat::of(model)?.1;
    let found = ["dec", "DEC"]
        .into_iter()
        .map(|extension| model.with_file_name(format!("{stem}.{extension}")))
        .find(|file| file.is_file());
    found.inspect(|file| tracing::info!("taking the sectors from {}", file.display()))
}
