//! Opens whichever kind of model a path names.

use std::path::{Path, PathBuf};

use counterplan_economics::Economy;
use counterplan_report::check::Subject;
use counterplan_shared::divided::{CentreModel, Divided};
use counterplan_shared::formats::{LpFormat, Source, dec, limits, model_folder, read_lp};
use counterplan_shared::{InputError, structure};

use crate::arguments::{ModelFiles, wrong_usage};

pub struct Model {
    pub divided: Divided,
    pub economy: Option<Economy>,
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
        let kind = Kind::of(&files.model)?;
        if kind != Kind::Lp && (files.dec.is_some() || files.sectors.is_some() || files.sector_pattern.is_some()) {
            wrong_usage(
                "--dec, --sectors and --sector-pattern go with an .mps or .lp file; a .toml model names its sectors itself",
            );
        }
        let economy = (kind == Kind::Economy).then(|| Economy::read(&files.model)).transpose()?;
        let divided = match &economy {
            Some(economy) => economy.model(),
            None if kind == Kind::Centre => model_folder::read(&files.model)?,
            None => divide(files)?,
        };
        Ok(Self { divided, economy })
    }
}

/// The centre's part alone.
pub fn open_centre(path: &Path) -> Result<CentreModel, InputError> {
    if Kind::of(path)? != Kind::Centre {
        let error = InputError::new(path, "this is a whole model, and the command takes the centre's part");
        return Err(error.hint("`counterplan split` writes the centre.toml"));
    }
    model_folder::read_centre(path)
}

/// The model as `check` needs it. An LP file needs no division for that.
pub fn open_for_check(path: &Path) -> Result<Subject, InputError> {
    Ok(match Kind::of(path)? {
        Kind::Lp => Subject::undivided(read_lp(path)?),
        _ => Subject::divided(&Model::open(&ModelFiles { model: path.to_owned(), ..ModelFiles::default() })?.divided),
    })
}

fn divide(files: &ModelFiles) -> Result<Divided, InputError> {
    let lp = read_lp(&files.model)?;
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
