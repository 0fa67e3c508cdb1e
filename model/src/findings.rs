//! What one of the planner's tools has found, ready to be printed or stored.

use serde_json::Value;

use crate::divided::Divided;
use crate::lp::Lp;
use crate::outcome::Status;

#[derive(Default)]
pub struct Findings {
    /// The outcome in plain words.
    pub headlines: Vec<String>,
    pub sheets: Vec<Sheet>,
    /// The fields of `result.json`.
    pub fields: serde_json::Map<String, Value>,
    /// For a tool that solves a programme.
    pub status: Option<Status>,
    /// Further files for `--out`, each under its name.
    pub attachments: Vec<(&'static str, Attachment)>,
}

pub enum Attachment {
    Text(String),
    Programme(Box<Lp>),
    /// A folder with a file for the centre and for each sector.
    Model(Box<Divided>),
}

/// A table of figures, with a name for each row.
pub struct Sheet {
    /// Without `.csv`.
    pub file: &'static str,
    /// A sheet without one is stored, and not printed.
    pub title: String,
    /// The title of the rows' names.
    pub corner: &'static str,
    pub rows: Vec<String>,
    /// A figure that is not finite stands for none.
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Findings {
    pub fn set(&mut self, field: &str, value: impl serde::Serialize) {
        self.fields.insert(field.to_owned(), serde_json::to_value(value).expect("findings have only string keys"));
    }

    pub fn conclude(&mut self, status: Status) {
        self.status = Some(status);
        self.set("status", status);
    }
}

impl Sheet {
    pub fn new<S: ToString>(
        file: &'static str,
        title: &str,
        corner: &'static str,
        rows: impl IntoIterator<Item = S>,
    ) -> Self {
        let rows = rows.into_iter().map(|row| row.to_string()).collect();
        Self { file, title: title.to_owned(), corner, rows, columns: Vec::new() }
    }

    pub fn with(mut self, title: impl ToString, figures: impl IntoIterator<Item = f64>) -> Self {
        self.columns.push((title.to_string(), figures.into_iter().collect()));
        self
    }

    /// A column for each title, from a matrix that is given by row.
    pub fn with_matrix<S: ToString>(self, titles: impl IntoIterator<Item = S>, rows: &[Vec<f64>]) -> Self {
        let columns = titles.into_iter().enumerate();
        columns.fold(self, |sheet, (at, title)| sheet.with(title, rows.iter().map(|row| row[at])))
    }
}
