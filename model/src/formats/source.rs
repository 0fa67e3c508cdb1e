//! The text of a user's file. Any slice of it knows its line, so parsers carry no line numbers.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::decode;
use crate::{InputError, Result, limits};

/// Warnings past this number are only counted.
const WARNINGS_SHOWN: usize = 12;

pub struct Source {
    path: PathBuf,
    text: String,
    warnings: Mutex<Warnings>,
}

#[derive(Default, Clone)]
pub(super) struct Warnings {
    shown: Vec<InputError>,
    more: usize,
}

impl Source {
    pub fn from_bytes(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        let (text, warning) = decode::decode(path, bytes)?;
        let warnings = Warnings { shown: warning.into_iter().collect(), more: 0 };
        Ok(Self { path: path.to_owned(), text, warnings: Mutex::new(warnings) })
    }

    pub fn open(path: &Path, limit: u64) -> Result<Self> {
        Self::from_bytes(path, decode::read_bytes(path, limit)?)
    }

    /// Opens a model file, parses it, and logs the warnings.
    pub fn read<T>(path: &Path, parse: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        Self::read_within(path, limits::FILE_BYTES, parse)
    }

    pub fn read_within<T>(path: &Path, limit: u64, parse: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        Self::open(path, limit)?.parsed(parse)
    }

    /// Parses a file that is open already, and logs the warnings.
    pub fn parsed<T>(&self, parse: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let parsed = parse(self);
        self.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        parsed
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where `place`, a slice of the text, begins.
    pub(super) fn offset(&self, place: &str) -> usize {
        (place.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize)
    }

    /// An error at `place`, which is a slice of the text.
    pub fn error(&self, place: &str, cause: impl Display) -> InputError {
        self.error_at_offset(self.offset(place), cause)
    }

    /// An error at a value of a TOML file.
    pub fn error_at<T>(&self, value: &toml::Spanned<T>, cause: impl Display) -> InputError {
        self.error_in_span(value.span(), cause)
    }

    pub(super) fn not_linear(&self, place: &str, cause: impl Display) -> InputError {
        self.error(place, format!("{cause}; only linear programmes can be solved"))
    }

    pub(super) fn too_many(&self, place: &str, things: &str, limit: usize) -> InputError {
        self.error(place, format!("there are more {things} than the limit of {limit}"))
    }

    /// An error on the first line of the file that has this name, for a cause that showed after the file was parsed.
    pub fn error_at_name(path: &Path, name: &str, cause: impl Display) -> InputError {
        let Ok(source) = Self::open(path, limits::FILE_BYTES) else { return InputError::new(path, cause) };
        let is_edge = |c: Option<char>| c.is_none_or(|c| c.is_whitespace() || ":\"'".contains(c));
        let stands_alone = |&(at, _): &(usize, &str)| {
            is_edge(source.text[..at].chars().next_back()) && is_edge(source.text[at + name.len()..].chars().next())
        };
        match source.text.match_indices(name).find(stands_alone) {
            Some((at, _)) => source.error_at_offset(at, cause),
            None => InputError::new(path, cause),
        }
    }

    pub fn error_at_end(&self, cause: impl Display) -> InputError {
        self.error_at_offset(self.text.trim_end().len(), cause)
    }

    pub fn error_in_span(&self, span: Range<usize>, cause: impl Display) -> InputError {
        self.error_at_offset(span.start, cause)
    }

    fn error_at_offset(&self, offset: usize, cause: impl Display) -> InputError {
        let error = InputError::new(&self.path, cause);
        match self.text.as_bytes().get(..offset) {
            Some(before) => error.at_line(1 + memchr::memchr_iter(b'\n', before).count()),
            None => error,
        }
    }

    pub fn warn(&self, place: &str, cause: impl Display) {
        let mut warnings = self.warnings.lock();
        if warnings.shown.len() < WARNINGS_SHOWN {
            warnings.shown.push(self.error(place, cause));
        } else {
            warnings.more += 1;
        }
    }

    pub fn warnings(&self) -> Vec<InputError> {
        let Warnings { mut shown, more } = self.warnings.lock().clone();
        shown.extend((more > 0).then(|| InputError::new(&self.path, crate::wording::count(more, "more warning"))));
        shown
    }

    /// Runs a parser that may be the wrong one. If it fails, its warnings are taken back.
    pub(super) fn attempt<T>(&self, parse: impl FnOnce() -> Result<T>) -> Result<T> {
        let before = self.warnings.lock().clone();
        parse().inspect_err(|_| *self.warnings.lock() = before)
    }

    /// Parses the text as TOML.
    pub fn toml<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let line_start = self.text[..self.text.floor_char_boundary(span.start)].rfind('\n');
            let line = self.text[line_start.map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
            let error = self.error_in_span(span, error.message().trim());
            let value = line.split_once('=').map_or("", |(_, value)| value.trim());
            if line.contains(['“', '”', '‘', '’']) {
                error.hint("write straight quotes (\"), not typographic ones")
            } else if line.contains('\u{a0}') {
                error.hint("the line holds a no-break space; put an ordinary one in its place")
            } else {
                let has_comma = value.contains(',') && value.replacen(',', ".", 1).parse::<f64>().is_ok();
                error.hint_if(has_comma, "TOML writes numbers with a decimal point and no commas")
            }
        })
    }

    /// Refuses a TOML file whose `format` is not one that this build reads.
    pub fn check_format(&self, newest: i64) -> Result {
        #[derive(serde::Deserialize)]
        struct Versioned {
            format: Option<toml::Spanned<i64>>,
        }
        let unknown = self.toml::<Versioned>()?.format.filter(|format| !(1..=newest).contains(format.get_ref()));
        let Some(format) = unknown else { return Ok(()) };
        let error = self.error_at(&format, format!("format {format} is unknown; the newest is {newest}"));
        Err(error.hint("a newer Counterplan may have written this file"))
    }
}

#[cfg(test)]
impl Source {
    pub(crate) fn of(text: &str) -> Self {
        Self::from_bytes(Path::new("test"), text.into()).unwrap()
    }

    pub(crate) fn warned_lines(&self) -> Vec<usize> {
        self.warnings().iter().filter_map(|warning| warning.line).collect()
    }
}
