//! Opens whichever kind of model a path names.

mod dividing;
mod files;
mod given;
mod kind;
mod model;
mod quotas_file;

use std::path::{Path, PathBuf};

use counterplan_check::Subject;
use counterplan_economics::Economy;
use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::formats::model_folder::{self, Outline};
use counterplan_model::formats::variants_file::VariantsFile;
use counterplan_model::formats::{LpFormat, Source, centre_file};
use counterplan_model::variants::Study;
use counterplan_model::wording::list;
use counterplan_model::{InputError, limits};

pub(crate) use self::dividing::Dividing;
use self::dividing::{divide, group};
pub use self::files::ModelFiles;
pub use self::given::Given;
pub(crate) use self::given::{GIVEN, admit};
use self::kind::Kind;
pub use self::model::Model;
use crate::{Error, search};

/// A model that is made from the one in the files.
#[derive(Clone, Default)]
pub struct Selection {
    /// A file of variants, and the name of one.
    pub variant: Option<(PathBuf, String)>,
    /// A sector or a branch alone, under the quotas in a file. With the file only, the model is a sector's own.
    pub only: Option<String>,
    pub quotas: Option<PathBuf>,
}

impl Model {
    pub fn open(files: &ModelFiles) -> Result<Self, Error> {
        Self::read(files, files.kind()?, None, &Dividing::BY_SEARCH)
    }

    pub(crate) fn given(given: Given, files: &ModelFiles, dividing: &Dividing) -> Result<Self, Error> {
        let Given { mut lp, sectors } = given;
        admit(&mut lp, GIVEN)?;
        let own = sectors.map(|(names, of_column)| search::by_labels(&lp, &names, &of_column)).transpose();
        let own = own.map_err(|cause| InputError::new(&files.model, cause))?;
        let mut model = divide((lp, own), files, false, dividing)?;
        group(&mut model.divided.centre, files)?;
        Ok(model)
    }

    /// With `aims` it keeps its free rows, of which further aims are made. The flag asks an economy for those of extra
    /// consumption too.
    fn read(files: &ModelFiles, kind: Kind, aims: Option<bool>, dividing: &Dividing) -> Result<Self, Error> {
        let mut model = match kind {
            Kind::Economy(source) => {
                let economy = source.parsed(Economy::parse)?;
                let divided = aims.map_or_else(|| economy.model(), |extra| economy.model_with_aims(extra));
                Self { economy: Some(economy), ..Self::bare(divided) }
            }
            Kind::Centre(source) => {
                let divided = model_folder::read_below(&files.model, source.parsed(centre_file::parse)?)?;
                Self { has_owners_files: true, ..Self::bare(divided) }
            }
            Kind::Lp => divide(files.read_lp()?, files, aims.is_some(), dividing)?,
        };
        group(&mut model.divided.centre, files)?;
        Ok(model)
    }

    /// The model, or the variant or the part that is selected.
    pub fn select(files: &ModelFiles, selection: &Selection) -> Result<Self, Error> {
        Self::select_by(files, selection, &Dividing::BY_SEARCH)
    }

    pub(crate) fn select_by(files: &ModelFiles, selection: &Selection, dividing: &Dividing) -> Result<Self, Error> {
        let model = match (&selection.variant, &selection.only, &selection.quotas) {
            (Some((path, name)), ..) => Self::bare(variant(files, path, name)?),
            (None, None, Some(quotas)) if LpFormat::of(&files.model).is_some() => {
                return Ok(Self::bare(quotas_file::sector_under(&files.model, quotas)?));
            }
            (None, None, None) => Self::read(files, files.kind()?, None, dividing)?,
            _ => Self::open(files)?,
        };
        match (&selection.only, &selection.quotas) {
            (Some(name), Some(quotas)) => Ok(Self::bare(quotas_file::part_under(model.divided, name, quotas)?)),
            (None, Some(_)) => Err(Error::usage("--quotas goes with a sector's own file, or with --only NAME")),
            _ => Ok(model),
        }
    }
}

fn variant(files: &ModelFiles, path: &Path, name: &str) -> Result<Divided, Error> {
    let (study, model) = study(files, path)?;
    let unknown = || {
        let hint = match study.sweeps.iter().any(|sweep| name.starts_with(&sweep.start.name)) {
            true => "a sweep's point depends on its ends; write it as a [[variant]] with its limit".into(),
            false => format!("the variants are: {}", list(study.variants.iter().map(|variant| &variant.name))),
        };
        InputError::new(path, format!("there is no variant `{name}`")).hint(hint)
    };
    let variant = study.variants.iter().find(|variant| variant.name == name).ok_or_else(unknown)?;
    Ok(study.apply(variant, model))
}

/// As `split` writes it: the sectors of an LP file keep their parts of its free rows.
pub(crate) fn for_split(files: &ModelFiles) -> Result<Divided, Error> {
    let kind = files.kind()?;
    let aims = matches!(kind, Kind::Lp).then_some(false);
    let mut model = Model::read(files, kind, aims, &Dividing::BY_SEARCH)?.divided;
    let left_out = list(model.release_free_rows());
    if !left_out.is_empty() {
        tracing::warn!("the centre's own activities enter these free rows, so they are left out: {left_out}");
    }
    Ok(model)
}

/// The model comes with a free central row for each aim, and no objective.
pub(crate) fn study(files: &ModelFiles, variants: &Path) -> Result<(Study, Divided), Error> {
    let kind = files.kind()?;
    let source = Source::open(variants, limits::TABLE_BYTES)?;
    let file = source.parsed(VariantsFile::parse)?;
    let aims = Some(file.mentions(&source, "extra_consumption"));
    let mut model = Model::read(files, kind, aims, &Dividing::BY_SEARCH)?.divided;
    Ok((source.parsed(|source| file.study(source, &mut model))?, model))
}

/// The centre's part alone.
pub(crate) fn centre(path: &Path) -> Result<CentreModel, InputError> {
    let Kind::Centre(source) = Kind::of(path)? else {
        let error = InputError::new(path, "this is a whole model, and the command takes the centre's part");
        return Err(error.hint("`counterplan split` writes the centre.toml"));
    };
    let centre = source.parsed(centre_file::parse)?;
    if !centre.branches.is_empty() {
        let error = InputError::new(path, "which constraints go to its [branches] depends on the sectors' files");
        return Err(error.hint("`counterplan split` works that out, and writes a file for each branch"));
    }
    Ok(centre)
}

/// The files of the centre and of its branches.
pub fn outline(path: &Path) -> Result<Outline, InputError> {
    Outline::read(path, centre(path)?)
}

/// A whole LP file needs no division to be checked.
pub(crate) fn for_check(files: &ModelFiles, selection: &Selection) -> Result<Subject, Error> {
    let is_whole = selection.variant.is_none() && selection.quotas.is_none();
    Ok(match files.kind()? {
        Kind::Lp if is_whole => Subject::undivided(files.read_lp()?.0),
        _ => Subject::divided(&Model::select(files, selection)?.divided),
    })
}
