//! Opens whichever kind of model a path names.

use std::path::{Path, PathBuf};

use counterplan_check::Subject;
use counterplan_economics::Economy;
use counterplan_shared::divided::{CentreModel, Divided};
use counterplan_shared::formats::model_folder::Outline;
use counterplan_shared::formats::table::Table;
use counterplan_shared::formats::variants_file::VariantsFile;
use counterplan_shared::formats::{LpFormat, Source, branches_file, dec, limits, model_folder, quotas_file, read_lp};
use counterplan_shared::variants::Study;
use counterplan_shared::wording::list;
use counterplan_shared::{InputError, Names, structure};

use crate::arguments::{ModelFiles, Selection, wrong_usage};

pub struct Model {
    pub divided: Divided,
    pub economy: Option<Economy>,
    /// The rows of an LP file that constrain nothing, and are in no part of `divided`.
    pub free_rows: Names,
}

#[derive(PartialEq)]
enum Kind {
    Lp,
    Centre,
    Economy,
}

impl Kind {
    /// A TOML file is known by its keys, so it may have any name.
    fn of(path: &Path) -> Result<Self, InputError> {
        if path.is_dir() {
            let inside = [model_folder::CENTRE_FILE, "economy.toml"]
                .into_iter()
                .map(|name| path.join(name))
                .find(|file| file.exists());
            let error = InputError::new(path, "this is a folder, not a model's file");
            return Err(inside
                .into_iter()
                .fold(error, |error, file| error.hint(format!("did you mean {}?", file.display()))));
        }
        if LpFormat::of(path).is_some() {
            return Ok(Self::Lp);
        }
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            let error = InputError::new(path, "the name does not tell what kind of model this is");
            return Err(error.hint("a model is an .mps or .lp file (also .gz), a centre.toml or an economy.toml"));
        }
        let mentions = |source: &Source, keys: [&str; 2]| {
            source.text().lines().any(|line| keys.iter().any(|key| line.trim_start().starts_with(key)))
        };
        let source = Source::open(path, limits::TABLE_BYTES)?;
        let is_economy = mentions(&source, ["periods", "[objective]"])
            || (path.ends_with("economy.toml") && !mentions(&source, ["sense", "sectors"]));
        Ok(if is_economy { Self::Economy } else { Self::Centre })
    }
}

impl Model {
    pub fn open(files: &ModelFiles) -> Result<Self, InputError> {
        Self::read(files, None)
    }

    /// With its free rows, of which further aims are made. An economy gets those of extra consumption only if asked.
    fn open_with_aims(files: &ModelFiles, extra_consumption: bool) -> Result<Self, InputError> {
        Self::read(files, Some(extra_consumption))
    }

    /// As `split` writes it: the sectors of an LP file keep their parts of its free rows.
    pub fn open_for_split(files: &ModelFiles) -> Result<Divided, InputError> {
        let mut model = Self::read(files, (Kind::of(&files.model)? == Kind::Lp).then_some(false))?.divided;
        let left_out = list(model.release_free_rows());
        if !left_out.is_empty() {
            tracing::warn!("the centre's own activities enter these free rows, so they are left out: {left_out}");
        }
        Ok(model)
    }

    fn read(files: &ModelFiles, aims: Option<bool>) -> Result<Self, InputError> {
        let kind = Kind::of(&files.model)?;
        if kind != Kind::Lp && (files.dec.is_some() || files.sectors.is_some() || files.sector_pattern.is_some()) {
            wrong_usage(
                "--dec, --sectors and --sector-pattern go with an .mps or .lp file; a .toml model names its sectors itself",
            );
        }
        let economy = (kind == Kind::Economy).then(|| Economy::read(&files.model)).transpose()?;
        let mut free_rows = Names::default();
        let mut divided = match &economy {
            Some(economy) => {
                aims.map_or_else(|| economy.model(), |extra_consumption| economy.model_with_aims(extra_consumption))
            }
            None if kind == Kind::Centre => model_folder::read(&files.model)?,
            None => divide(files, aims.is_none().then_some(&mut free_rows))?,
        };
        if let Some(path) = &files.branches {
            divided.centre.branches =
                branches_file::from_table(&Table::read(path, "branch")?, &divided.centre.sectors)?;
        }
        Ok(Self { divided, economy, free_rows })
    }

    /// The model, or the variant or the part that is selected.
    pub fn select(files: &ModelFiles, selection: &Selection) -> Result<Self, InputError> {
        let model =
            match (selection.variants.as_ref().zip(selection.variant.as_ref()), &selection.only, &selection.quotas) {
                (Some((path, name)), ..) => {
                    let (study, model) = open_study(files, path)?;
                    let names = || study.variants.iter().map(|variant| variant.name.as_str());
                    let unknown = || {
                        let hint = match study.sweeps.iter().any(|sweep| name.starts_with(&sweep.start.name)) {
                            true => {
                                "a sweep's point depends on its ends; write it as a [[variant]] with its limit".into()
                            }
                            false => format!("the variants are: {}", list(names())),
                        };
                        InputError::new(path, format!("there is no variant `{name}`")).hint(hint)
                    };
                    let variant = study.variants.iter().find(|variant| variant.name == *name).ok_or_else(unknown)?;
                    Self { divided: study.apply(variant, model), economy: None, free_rows: Names::default() }
                }
                (None, None, Some(quotas)) if Kind::of(&files.model)? == Kind::Lp => {
                    let divided = quotas_file::sector_under(model_folder::read_sector(&files.model)?, quotas)?;
                    return Ok(Self { divided, economy: None, free_rows: Names::default() });
                }
                _ => Self::open(files)?,
            };
        match (&selection.only, &selection.quotas) {
            (Some(name), Some(quotas)) => Ok(Self {
                divided: quotas_file::part_under(model.divided, name, quotas)?,
                economy: None,
                free_rows: Names::default(),
            }),
            (None, Some(_)) => wrong_usage("--quotas goes with a sector's own file, or with --only NAME"),
            _ => Ok(model),
        }
    }
}

/// The model comes with a free central row for each aim, and no objective.
pub fn open_study(files: &ModelFiles, variants: &Path) -> Result<(Study, Divided), InputError> {
    Source::read_within(variants, limits::TABLE_BYTES, |source| {
        let file = VariantsFile::parse(source)?;
        let mut model = Model::open_with_aims(files, file.mentions(source, "extra_consumption"))?.divided;
        Ok((file.study(source, &mut model)?, model))
    })
}

/// The centre's part alone.
pub fn open_centre(path: &Path) -> Result<CentreModel, InputError> {
    if Kind::of(path)? != Kind::Centre {
        let error = InputError::new(path, "this is a whole model, and the command takes the centre's part");
        return Err(error.hint("`counterplan split` writes the centre.toml"));
    }
    let centre = model_folder::read_centre(path)?;
    if !centre.branches.is_empty() {
        let error = InputError::new(path, "which constraints go to its [branches] depends on the sectors' files");
        return Err(error.hint("`counterplan split` works that out, and writes a file for each branch"));
    }
    Ok(centre)
}

/// The files of the centre and of its branches.
pub fn open_outline(path: &Path) -> Result<Outline, InputError> {
    open_centre(path).and_then(|_| Outline::read(path))
}

/// The model as `check` needs it. A whole LP file needs no division for that.
pub fn open_for_check(files: &ModelFiles, selection: &Selection) -> Result<Subject, InputError> {
    Ok(match Kind::of(&files.model)? {
        Kind::Lp if selection.variant.is_none() && selection.quotas.is_none() => {
            Subject::undivided(read_lp(&files.model)?)
        }
        _ => Subject::divided(&Model::select(files, selection)?.divided),
    })
}

/// The free rows are named in `left_out`, or without it stay as free central rows.
fn divide(files: &ModelFiles, left_out: Option<&mut Names>) -> Result<Divided, InputError> {
    let mut lp = read_lp(&files.model)?;
    let refusal = |cause| InputError::new(&files.model, cause);
    let dec_file = || files.dec.clone().or_else(|| files.sectors.is_none().then(|| dec_beside(&files.model)).flatten());
    let division = if let Some(pattern) = &files.sector_pattern {
        structure::by_pattern(&lp, pattern).map_err(refusal)?
    } else if let Some(dec_file) = dec_file() {
        Source::read(&dec_file, |source| dec::parse(source, &lp))?
    } else {
        let found = structure::find(&lp, files.sectors.map(|sectors| sectors as usize)).map_err(refusal)?;
        tracing::info!("{}", found.account);
        found.division
    };
    let Some(left_out) = left_out else { return Ok(division.split_with_free_rows(&mut lp)) };
    *left_out =
        lp.constraints.iter().zip(&lp.sides).filter(|(_, sides)| sides.is_free()).map(|(name, _)| name).collect();
    Ok(division.split(&lp))
}

fn dec_beside(model: &Path) -> Option<PathBuf> {
    let stem = LpFormat::of(model)?.1;
    let found = ["dec", "DEC"]
        .into_iter()
        .map(|extension| model.with_file_name(format!("{stem}.{extension}")))
        .find(|file| file.is_file());
    found.inspect(|file| tracing::info!("taking the sectors from {}", file.display()))
}
