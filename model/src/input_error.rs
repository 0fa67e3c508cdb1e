//! The error for a user's file: where, what, and the way out.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of reading or writing a user's file.
pub type Result<T = (), E = InputError> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq)]
pub struct InputError {
    pub path: PathBuf,
    pub line: Option<usize>,
    pub cause: String,
    pub hint: Option<String>,
    /// Whether the file has a name that the model has not.
    pub is_unknown_name: bool,
}

impl InputError {
    pub fn new(path: &Path, cause: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), line: None, cause: cause.to_string(), hint: None, is_unknown_name: false }
    }

    pub fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Self + Copy {
        move |error| Self::new(path, format!("cannot be read: {error}"))
    }

    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn hint_if(self, applies: bool, hint: &str) -> Self {
        if applies { self.hint(hint) } else { self }
    }

    /// For an unknown `name`. Hints at the known one that it is most likely a slip for, if there is one.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let error = Self { is_unknown_name: true, ..self };
        match crate::wording::closest(name, known) {
            Some(close) => error.hint(format!("did you mean `{close}`?")),
            None => error,
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", crate::wording::printable(&self.cause))?;
        self.hint.iter().try_for_each(|hint| write!(f, "\n  hint: {}", crate::wording::printable(hint)))
    }
}

impl std::error::Error for InputError {}
