//! A divided model on disk: `centre.toml` beside `sectors/NAME.mps`, and perhaps `branches/NAME.toml`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use percent_encoding::{percent_decode_str, percent_encode_byte};
use rayon::prelude::*;

use super::output::OutputFolder;
use super::{LpFormat, Source, centre_file, mps, read_lp};
use crate::divided::{CentreModel, Divided, Sector, check_objective};
use crate::levels::Level;
use crate::lp::Lp;
use crate::merging::Merged;
use crate::shares::{CentralNames, CentralRow, Parties, SPLIT_OBJECTIVE, ShareError, check_sharing};
use crate::wording::list;
use crate::{CENTRE, InputError, Names, Result, limits};

pub const CENTRE_FILE: &str = "centre.toml";
pub const BRANCHES_FOLDER: &str = "branches";
pub const SECTORS_FOLDER: &str = "sectors";

pub fn read_centre(path: &Path) -> Result<CentreModel> {
    Source::read_within(path, limits::TABLE_BYTES, centre_file::parse)
}

/// Reads a sector's file. The file's name is the sector's.
pub fn read_sector(path: &Path) -> Result<Sector> {
    let lp = read_lp(path)?;
    Ok(Sector { name: sector_name(path).unwrap_or_default(), lp })
}

/// The files of a centre or a branch, and of all below it.
pub struct Outline {
    pub name: String,
    pub file: PathBuf,
    pub centre: CentreModel,
    /// Its members that are no branches.
    pub sectors: Vec<String>,
    pub branches: Vec<Outline>,
}

impl Outline {
    /// A member is a branch if `branches/NAME.toml` lies beside the centre's file at `path`.
    pub fn read(path: &Path, centre: CentreModel) -> Result<Self> {
        Self::read_level(CENTRE, path, centre, &path.with_file_name(BRANCHES_FOLDER), &mut HashSet::default(), 0)
    }

    fn read_level(
        name: &str,
        file: &Path,
        centre: CentreModel,
        folder: &Path,
        seen: &mut HashSet<String>,
        depth: usize,
    ) -> Result<Self> {
        let (mut sectors, mut branches) = (Vec::new(), Vec::new());
        for member in &centre.sectors {
            let below = folder.join(file_stem(member) + ".toml");
            if !seen.insert(member.clone()) {
                return Err(InputError::new(file, format!("`{member}` is a member of another level too")));
            } else if !below.is_file() {
                sectors.push(member.clone());
            } else if depth < limits::DEPTH {
                branches.push(Self::read_level(member, &below, read_centre(&below)?, folder, seen, depth + 1)?);
            } else {
                return Err(InputError::new(&below, format!("this lies below more than {} branches", limits::DEPTH)));
            }
        }
        if !centre.branches.is_empty() && (depth > 0 || !branches.is_empty()) {
            let cause = "[branches] groups a model that has no branch files yet; list the members in `sectors`";
            return Err(InputError::new(file, cause));
        }
        if let Some(branch) = branches.iter().find(|branch| branch.centre.lp.sense != centre.lp.sense) {
            let cause = format!("its parent says {}, so it must too", centre.lp.sense.verb());
            return Err(InputError::new(&branch.file, cause));
        }
        Ok(Self { name: name.to_owned(), file: file.to_owned(), centre, sectors, branches })
    }

    /// This level and all below it, each before its branches.
    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.branches.iter().flat_map(Self::all)).collect()
    }

    /// The file of each sector at any depth.
    pub fn sector_files(&self) -> Result<HashMap<&str, PathBuf>> {
        let folder = self.file.with_file_name(SECTORS_FOLDER);
        let unreadable =
            |error| InputError::new(&folder, format!("the folder of sector files cannot be read: {error}"));
        let mut files: HashMap<String, Vec<PathBuf>> = HashMap::default();
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let file = entry.map_err(unreadable)?.path();
            sector_name(&file).into_iter().for_each(|name| files.entry(name).or_default().push(file.clone()));
        }
        let mut listed = HashMap::default();
        for name in self.all().into_iter().flat_map(|level| &level.sectors) {
            match files.remove(name).as_deref().unwrap_or_default() {
                [file] => listed.insert(name.as_str(), file.clone()),
                [] => {
                    let cause = format!("there is no {}.mps or .lp for the sector `{name}`", file_stem(name));
                    return Err(InputError::new(&folder, cause).suggest(name, files.keys().map(String::as_str)));
                }
                _ => {
                    return Err(InputError::new(&folder, format!("there are several files for the sector `{name}`"))
                        .hint("keep one"));
                }
            };
        }
        let strays = list(BTreeSet::from_iter(files.keys()));
        if !strays.is_empty() {
            tracing::warn!("{} does not list these sector files, so they are left out: {strays}", self.file.display());
        }
        Ok(listed)
    }

    /// `above` are the constraints of the levels above, as this level's members may share them.
    fn load(&self, files: &HashMap<&str, PathBuf>, above: &[CentralRow]) -> Result<Level> {
        let (centre, span, duties) = (&self.centre, tracing::Span::current(), self.centre.duties());
        let central = CentralNames::new(above.iter().copied().chain(centre.central_rows()));
        let read = |file: &PathBuf, shared: HashMap<&str, usize>, duties: &[usize]| {
            let _run = span.enter();
            let mut sector = read_sector(file)?;
            let duties = Vec::from_iter(duties.iter().map(|row| above.len() + row));
            central.match_shares(&mut sector.lp, &duties).map_err(|error| located(file, &error))?;
            check_objective(&sector.lp, centre.lp.sense, |name| central.position(name).is_some())
                .map_err(|cause| InputError::new(file, cause))?;
            let columns = sector.lp.activities.positions();
            let Some(missing) = shared.into_keys().filter(|activity| !columns.contains_key(activity)).min() else {
                return Ok(sector);
            };
            let cause =
                format!("there is no activity `{missing}`, which {} says that this sector shares", self.file.display());
            Err(InputError::new(file, cause).suggest(missing, sector.lp.activities.iter()))
        };
        let members = centre.sectors.par_iter().zip(centre.shared_activities()).zip(&duties);
        let sectors: Vec<_> = members
            .filter_map(|((name, shared), duties)| Some(read(files.get(name.as_str())?, shared, duties)))
            .collect();
        let load_branch = |branch: &Self| {
            let member = centre.sectors.iter().position(|name| *name == branch.name).expect("a branch is a member");
            let mut rows = Vec::from_iter(above.iter().copied().chain(centre.central_rows()));
            // A list names the branch, and does not say which of its members have the share.
            duties[member].iter().for_each(|row| rows[above.len() + row].parties = &Parties::Unrecorded);
            branch.load(files, &rows)
        };
        let level = Level {
            name: self.name.clone(),
            centre: CentreModel { parties: Vec::new(), ..centre.clone() },
            sectors: sectors.into_iter().collect::<Result<_, _>>()?,
            branches: self.branches.iter().map(load_branch).collect::<Result<_, _>>()?,
        };
        let linked_above = level.sharers(above.iter().map(|row| row.name));
        let linked_above = HashSet::from_iter(linked_above.items().iter().map(|&member| member as usize));
        check_sharing(centre, &level.sharers(centre.lp.constraints.iter()), |member| linked_above.contains(&member))
            .map_err(|error| Source::error_at_name(&self.file, &error.subject, &error))?;
        Ok(level)
    }
}

/// The error, at the line of the sector's `file` that has its row.
pub fn located(file: &Path, error: &ShareError) -> InputError {
    error.row.as_ref().map_or_else(|| InputError::new(file, error), |row| Source::error_at_name(file, row, error))
}

/// Reads a `centre.toml`, and the branch and sector files beside it.
pub fn read(path: &Path) -> Result<Divided> {
    read_below(path, read_centre(path)?)
}

/// The same for a `centre` that has been read from `path`.
pub fn read_below(path: &Path, centre: CentreModel) -> Result<Divided> {
    let outline = Outline::read(path, centre)?;
    outline.load(&outline.sector_files()?, &[])?.flatten().map_err(|(level, cause)| {
        InputError::new(outline.all().iter().find(|known| known.name == level).map_or(path, |level| &level.file), cause)
    })
}

fn sector_file(name: &str) -> PathBuf {
    Path::new(SECTORS_FOLDER).join(file_stem(name) + ".mps")
}

fn branch_file(name: &str) -> PathBuf {
    Path::new(BRANCHES_FOLDER).join(file_stem(name) + ".toml")
}

/// The files that [`write`] makes, and those that would change its model if they lay beside them.
pub fn files(model: &Divided) -> Vec<PathBuf> {
    let of_sectors = model.centre.sectors.iter().flat_map(|name| [sector_file(name), branch_file(name)]);
    let of_branches = model.centre.branches.members().into_keys().map(branch_file);
    [CENTRE_FILE.into()].into_iter().chain(of_sectors).chain(of_branches).collect()
}

/// Writes into a `folder` within `out`. Returns the levels that it has written.
pub fn write(mut model: Divided, out: &OutputFolder, folder: &Path) -> Result<Level> {
    mend_names(&mut model);
    let objective = mps::unused_name(SPLIT_OBJECTIVE, &model.centre.lp.constraints);
    model.sectors.iter_mut().for_each(|sector| sector.lp.objective_name.clone_from(&objective));
    model.sectors.par_iter().try_for_each(|sector| {
        out.write(folder.join(sector_file(&sector.name)), |out| mps::write(&sector.lp, &sector.name, out))
    })?;
    let top = Level::place(model, &[]);
    for (at, level) in top.all().into_iter().enumerate().rev() {
        let file = if at == 0 { CENTRE_FILE.into() } else { branch_file(&level.name) };
        let listed = |members: &[u32]| Parties::Listed(members.iter().map(|&member| member as usize).collect());
        let parties = level.sharers(level.centre.lp.constraints.iter()).iter().map(listed).collect();
        out.write(folder.join(file), |out| centre_file::write(&CentreModel { parties, ..level.centre.clone() }, out))?;
    }
    Ok(top)
}

/// Makes the names writable. Names that were equal stay so, as shares and shared activities need, and no others become so.
fn mend_names(model: &mut Divided) {
    let mut parts: Vec<&mut Lp> =
        [&mut model.centre.lp].into_iter().chain(model.sectors.iter_mut().map(|sector| &mut sector.lp)).collect();
    let mut changes = Vec::new();
    for named in [mps::Named::Rows, mps::Named::Columns] {
        let mut all = Names::default();
        parts.iter_mut().for_each(|lp| named.of(lp).iter().for_each(|name| all.push(name)));
        let mended = mps::writable_names(&all, named);
        let changed = all.iter().zip(mended.iter()).find(|(old, new)| old != new);
        changes.extend(changed.map(|(old, new)| format!("`{old}` as `{new}`")));
        let mut mended = mended.iter();
        parts.iter_mut().map(|lp| named.of(lp)).for_each(|names| *names = mended.by_ref().take(names.len()).collect());
    }
    if !changes.is_empty() {
        tracing::warn!("names that solvers cannot read from MPS are written differently, such as {}", list(changes));
    }
}

/// The undivided model, with names that MPS and .dec files can hold.
pub fn writable_merge(mut model: Divided) -> Merged {
    mend_names(&mut model);
    let merged = model.merge();
    // A name that was qualified with its sector's may have got a space from it, or grown too long.
    Merged { lp: mps::with_writable_names(merged.lp), ..merged }
}

/// The file name for a sector. Characters that could leave the folder, or that some system forbids, are percent-encoded.
pub fn file_stem(sector: &str) -> String {
    let mut stem = String::new();
    for (at, c) in sector.char_indices() {
        if c.is_ascii_control() || r#"%/\:*?"<>|"#.contains(c) || (at == 0 && ".-".contains(c)) {
            stem.push_str(percent_encode_byte(c as u8));
        } else {
            stem.push(c);
        }
    }
    stem
}

/// `None` for a file that is no model.
fn sector_name(path: &Path) -> Option<String> {
    Some(name_in(LpFormat::of(path)?.1))
}

/// The inverse of [`file_stem`].
pub fn name_in(stem: &str) -> String {
    percent_decode_str(stem).decode_utf8().unwrap_or(stem.into()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_one_harmless_file_name_and_back() {
        for name in ["../../etc/passwd", "..", "-rf", "50%25 of C:\\", "iron ore", "сталь", "<b>", "%C3%A9"] {
            let file = PathBuf::from(file_stem(name) + ".mps");
            assert!(file.components().count() == 1 && !file_stem(name).starts_with(['.', '-']), "{file:?}");
            assert_eq!(sector_name(&file).unwrap(), name);
        }
        for typed in ["50% wool", "5%fee"] {
            assert_eq!(name_in(typed), typed);
        }
    }
}
