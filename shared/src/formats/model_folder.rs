//! A divided model on disk: `centre.toml` beside `sectors/NAME.mps`.

use std::fmt::Write as _;
use std::fs;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use rayon::prelude::*;

use super::{LpFormat, Source, centre_file, limits, mps, read_lp};
use crate::central_names::CentralNames;
use crate::divided::{CentreModel, Divided, Merged, Sector, check_objective};
use crate::formats::output::write_file;
use crate::lp::Lp;
use crate::{InputError, Names};

pub const CENTRE_FILE: &str = "centre.toml";
pub const SECTORS_FOLDER: &str = "sectors";

pub fn read_centre(path: &Path) -> Result<CentreModel, InputError> {
    Source::read_within(path, limits::TABLE_BYTES, centre_file::parse)
}

/// Reads a sector's file. The file's name is the sector's.
pub fn read_sector(path: &Path) -> Result<Sector, InputError> {
    let lp = read_lp(path)?;
    Ok(Sector { name: sector_name(path).unwrap_or_default(), lp })
}

/// The file of each of the centre's sectors, in the folder beside its own at `path`.
pub fn sector_files(path: &Path, centre: &CentreModel) -> Result<Vec<PathBuf>, InputError> {
    let folder = path.with_file_name(SECTORS_FOLDER);
    let unreadable = |error| InputError::new(&folder, format!("the folder of sector files cannot be read: {error}"));
    let mut files: HashMap<String, Vec<PathBuf>> = HashMap::default();
    for entry in fs::read_dir(&folder).map_err(unreadable)? {
        let file = entry.map_err(unreadable)?.path();
        sector_name(&file).into_iter().for_each(|name| files.entry(name).or_default().push(file.clone()));
    }
    let file_of = |name: &String| match files.remove(name).as_deref().unwrap_or_default() {
        [file] => Ok(file.clone()),
        [] => {
            Err(InputError::new(&folder, format!("there is no {}.mps or .lp for the sector `{name}`", file_stem(name)))
                .suggest(name, files.keys().map(String::as_str)))
        }
        _ => Err(InputError::new(&folder, format!("there are several files for the sector `{name}`")).hint("keep one")),
    };
    let listed = centre.sectors.iter().map(file_of).collect::<Result<_, _>>()?;
    let mut strays: Vec<&String> = files.keys().collect();
    strays.sort();
    if !strays.is_empty() {
        tracing::warn!(
            "{} does not list these sector files, so they are left out: {}",
            path.display(),
            crate::wording::list(strays)
        );
    }
    Ok(listed)
}

/// Reads a `centre.toml` and the sector files beside it.
pub fn read(path: &Path) -> Result<Divided, InputError> {
    let centre = read_centre(path)?;
    let files = sector_files(path, &centre)?;
    let central = CentralNames::new(centre.lp.constraints.iter().zip(centre.lp.sides.iter().copied()));
    let span = tracing::Span::current();
    let read = |(file, shared): (&PathBuf, HashMap<&str, usize>)| {
        let _run = span.enter();
        let sector = read_sector(file)?;
        central.warn_of_doubtful_rows(&sector);
        check_objective(&sector.lp, centre.lp.sense, |name| central.contains(name))
            .map_err(|cause| InputError::new(file, cause))?;
        let columns = sector.lp.activities.positions();
        match shared.into_keys().filter(|activity| !columns.contains_key(activity)).min() {
            Some(missing) => Err(InputError::new(
                file,
                format!("there is no activity `{missing}`, which {} says that this sector shares", path.display()),
            )
            .suggest(missing, sector.lp.activities.iter())),
            None => Ok(sector),
        }
    };
    let sectors: Vec<_> = files.par_iter().zip(centre.shared_activities()).map(read).collect();
    let sectors = sectors.into_iter().collect::<Result<_, _>>()?;
    Ok(Divided { centre, sectors })
}

pub fn write(mut model: Divided, folder: &Path) -> Result<(), InputError> {
    mend_names(&mut model);
    let mut objective = "objective".to_owned();
    while model.centre.lp.constraints.iter().any(|name| name == objective) {
        objective.push('_');
    }
    model.sectors.iter_mut().for_each(|sector| sector.lp.objective_name.clone_from(&objective));
    model.sectors.par_iter().try_for_each(|sector| {
        let path = folder.join(SECTORS_FOLDER).join(file_stem(&sector.name) + ".mps");
        write_file(&path, |out| mps::write(&sector.lp, &sector.name, out))
    })?;
    write_file(&folder.join(CENTRE_FILE), |out| centre_file::write(&model.centre, out))
}

/// Makes the names writable. Names that were equal stay so, as shares and shared activities need, and no others become so.
pub fn mend_names(model: &mut Divided) {
    let mut parts: Vec<&mut Lp> =
        [&mut model.centre.lp].into_iter().chain(model.sectors.iter_mut().map(|sector| &mut sector.lp)).collect();
    let mut changed = false;
    let kinds: [fn(&mut Lp) -> &mut Names; 2] = [|lp| &mut lp.constraints, |lp| &mut lp.activities];
    for names_of in kinds {
        let mut all = Names::default();
        parts.iter_mut().for_each(|lp| names_of(lp).iter().for_each(|name| all.push(name)));
        let mended = mps::writable_names(&all);
        changed |= mended != all;
        let mut mended = mended.iter();
        parts.iter_mut().map(|lp| names_of(lp)).for_each(|names| *names = mended.by_ref().take(names.len()).collect());
    }
    if changed {
        tracing::warn!("MPS cannot hold white space or backslashes in names; `_` stands for them");
    }
}

/// The undivided model, with names that MPS and .dec files can hold.
pub fn writable_merge(mut model: Divided) -> Merged {
    mend_names(&mut model);
    let Merged { mut lp, division } = model.merge();
    // A name that was qualified with its sector's may have got a space from it.
    (lp.activities, lp.constraints) = (mps::writable_names(&lp.activities), mps::writable_names(&lp.constraints));
    Merged { lp, division }
}

/// A sector's name as a file's. What could leave the folder, or is barred on some system, becomes `%XX`.
pub fn file_stem(sector: &str) -> String {
    let mut stem = String::new();
    for (at, c) in sector.char_indices() {
        if c.is_ascii_control() || r#"%/\:*?"<>|"#.contains(c) || (at == 0 && ".-".contains(c)) {
            let _ = write!(stem, "%{:02X}", c as u32);
        } else {
            stem.push(c);
        }
    }
    stem
}

/// The inverse of [`file_stem`]; `None` for a file that is no model.
fn sector_name(path: &Path) -> Option<String> {
    let mut parts = LpFormat::of(path)?.1.split('%');
    let mut name = parts.next()?.to_owned();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()).filter(u8::is_ascii) {
            Some(byte) => name.extend([byte as char].into_iter().chain(part[2..].chars())),
            None => name.extend("%".chars().chain(part.chars())),
        }
    }
    Some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_one_harmless_file_name_and_back() {
        for name in ["../../etc/passwd", "..", "-rf", "50%25 of C:\\", "iron ore", "сталь", "<b>"] {
            let file = PathBuf::from(file_stem(name) + ".mps");
            assert!(file.components().count() == 1 && !file_stem(name).starts_with(['.', '-']), "{file:?}");
            assert_eq!(sector_name(&file).unwrap(), name);
        }
    }
}
