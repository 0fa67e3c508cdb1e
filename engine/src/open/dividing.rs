//! From one LP to its sectors: by a pattern, a `.dec` file, the model's own division, or a search.

use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::division::Division;
use counterplan_model::formats::table::Table;
use counterplan_model::formats::{LpFormat, Source, branches_file, dec};
use counterplan_model::lp::Lp;
use counterplan_proto::stored;

use super::files::ModelFiles;
use super::model::Model;
use crate::{Error, search};
use counterplan_model::cancel::Cancel;

/// How the sectors of an LP are sought, if nothing names them.
pub(crate) struct Dividing<'a> {
    /// Otherwise it stays whole, unless a number of sectors is asked for.
    pub seeks: bool,
    /// What the search found for the run that is resumed.
    pub earlier: Option<&'a stored::Division>,
    pub cancel: Cancel,
}

impl Dividing<'_> {
    pub const BY_SEARCH: Self = Self { seeks: true, earlier: None, cancel: Cancel::NEVER };
}

/// The options overrule the model's `own` division. The free rows stay as free central rows if it
/// `keeps_free_rows`, and are otherwise only named.
pub(super) fn divide(
    (mut lp, own): (Lp, Option<Division>),
    files: &ModelFiles,
    keeps_free_rows: bool,
    dividing: &Dividing,
) -> Result<Model, Error> {
    let mut searched = None;
    let refusal = |cause| InputError::new(&files.model, cause);
    let dec_file = || files.dec.clone().or_else(|| files.sectors.is_none().then(|| dec_beside(&files.model)).flatten());
    let division = if let Some(pattern) = &files.sector_pattern {
        search::by_pattern(&lp, pattern).map_err(refusal)?
    } else if let Some(dec_file) = dec_file() {
        Source::read(&dec_file, |source| dec::parse(source, &lp))?
    } else if let Some(own) = own.filter(|_| files.sectors.is_none()) {
        own
    } else if files.sectors.unwrap_or(1) == 1 && !dividing.seeks {
        return Ok(Model::bare(Divided::whole(lp)));
    } else {
        let wanted = files.sectors.map(|sectors| sectors as usize);
        let earlier = dividing.earlier.filter(|earlier| wanted.is_none_or(|wanted| wanted == earlier.sectors.len()));
        let division = match earlier.and_then(|earlier| restored(earlier, &lp)) {
            Some(division) => division,
            None => search::find(&lp, wanted, &dividing.cancel)?.map_err(refusal)?,
        };
        searched = Some(for_journal(&division));
        division
    };
    if keeps_free_rows {
        return Ok(Model::bare(division.split_with_free_rows(&mut lp)));
    }
    let free_rows =
        lp.constraints.iter().zip(&lp.sides).filter(|(_, sides)| sides.is_free()).map(|(name, _)| name).collect();
    Ok(Model { free_rows, searched, ..Model::bare(division.split(&lp)) })
}

fn for_journal(Division { sectors, sector_of_row, assigned_columns }: &Division) -> stored::Division {
    let rows = sector_of_row.iter().map(|sector| sector.map_or(0, |sector| sector as u32 + 1)).collect();
    let (assigned_columns, assigned_sectors) =
        assigned_columns.iter().map(|&(column, sector)| (column as u32, sector as u32)).unzip();
    stored::Division { sectors: sectors.clone(), rows, assigned_columns, assigned_sectors }
}

/// `None` if it cannot be a division of this model.
fn restored(stored: &stored::Division, lp: &Lp) -> Option<Division> {
    let assigned = stored.assigned_columns.iter().zip(&stored.assigned_sectors);
    let division = Division {
        sectors: stored.sectors.clone(),
        sector_of_row: stored.rows.iter().map(|&sector| (sector as usize).checked_sub(1)).collect(),
        assigned_columns: assigned.map(|(&column, &sector)| (column as usize, sector as usize)).collect(),
    };
    let fits = division.sector_of_row.len() == lp.sides.len()
        && division.assigned_columns.iter().all(|&(column, _)| column < lp.bounds.len());
    fits.then_some(division)
}

pub(super) fn group(centre: &mut CentreModel, files: &ModelFiles) -> Result<(), InputError> {
    if let Some(path) = &files.branches {
        centre.branches = branches_file::from_table(&Table::read(path, "branch")?, &centre.sectors)?;
    }
    Ok(())
}

fn dec_beside(model: &Path) -> Option<PathBuf> {
    let stem = LpFormat::of(model)?.1;
    let files = ["dec", "DEC"].map(|extension| model.with_file_name(format!("{stem}.{extension}")));
    let found = files.into_iter().find(|file| file.is_file());
    found.inspect(|file| tracing::info!("taking the sectors from {}", file.display()))
}
