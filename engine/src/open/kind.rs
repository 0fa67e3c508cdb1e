//! Which kind of model a path names.

use std::path::Path;

use counterplan_model::formats::{LpFormat, Source, model_folder, smps, unknown_format};
use counterplan_model::{InputError, limits};

/// A TOML file comes with its text.
pub(super) enum Kind {
    /// An MPS or an LP file, or one of an SMPS model.
    Lp,
    Centre(Source),
    Economy(Source),
}

impl Kind {
    /// A TOML file is known by its keys, so it may have any name.
    pub fn of(path: &Path) -> Result<Self, InputError> {
        if path.is_dir() {
            let inside = [model_folder::CENTRE_FILE, "economy.toml"].map(|name| path.join(name));
            let error = InputError::new(path, "this is a folder, not a model's file");
            let Some(file) = inside.into_iter().find(|file| file.exists()) else { return Err(error) };
            return Err(error.hint(format!("did you mean {}?", file.display())));
        }
        if LpFormat::of(path).is_some() || smps::is_smps(path) {
            return Ok(Self::Lp);
        }
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return Err(unknown_format(path, ".toml, .mps, .lp, .cor or .smps"));
        }
        let mentions = |source: &Source, keys: [&str; 2]| {
            source.text().lines().any(|line| keys.iter().any(|key| line.trim_start().starts_with(key)))
        };
        let source = Source::open(path, limits::TABLE_BYTES)?;
        let is_economy = mentions(&source, ["periods", "[objective]"])
            || (path.ends_with("economy.toml") && !mentions(&source, ["sense", "sectors"]));
        Ok(if is_economy { Self::Economy(source) } else { Self::Centre(source) })
    }
}
