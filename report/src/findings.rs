//! What the planner's tools have found, for the terminal and for `--out`.

use std::io::Write;
use std::iter;
use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::mps;
use counterplan_model::formats::output::{refuse_to_replace, write_file, write_lasting};
use counterplan_model::formats::result_files::{FORMAT, RESULT};
use counterplan_model::wording::{figure, printable};
use serde_json::Value;

use crate::claim::clear;
use crate::html::{self, REPORT};
use crate::tables::{number, text, write_table};
use crate::terminal::aligned;

/// A sheet with more columns is not printed.
const WIDEST: usize = 12;

/// The text of a [`result`].
pub fn json(result: &Value) -> String {
    serde_json::to_string_pretty(result).expect("it has only string keys") + "\n"
}

/// What `result.json` holds. `command` is the one that found it.
pub fn result(command: &str, findings: &Findings) -> Value {
    let own = [("command".to_owned(), command.into()), ("format".to_owned(), FORMAT.into())];
    own.into_iter().chain(findings.fields.clone()).collect()
}

pub fn readable(findings: &Findings) -> String {
    let mut lines: String = findings.headlines.iter().map(|line| printable(line) + "\n").collect();
    for sheet in findings.sheets.iter().filter(|sheet| !sheet.title.is_empty() && !sheet.rows.is_empty()) {
        let table = match sheet.columns.len() {
            columns if columns > WIDEST => {
                format!("  It has {columns} columns; --out writes it as {}.csv.\n", sheet.file)
            }
            _ => aligned(&cells(sheet, printable, |value| figure(value, 6)), 1),
        };
        lines += &format!("\n{}\n{table}", sheet.title);
    }
    lines.trim_start().to_owned()
}

fn cells(sheet: &Sheet, name: fn(&str) -> String, digits: fn(f64) -> String) -> Vec<Vec<String>> {
    let header = iter::once(sheet.corner).chain(sheet.columns.iter().map(|column| column.0.as_str())).map(name);
    let row = |(at, title): (usize, &String)| {
        let figures = sheet
            .columns
            .iter()
            .map(|(_, column)| if column[at].is_finite() { digits(column[at] + 0.0) } else { String::new() });
        iter::once(name(title)).chain(figures).collect()
    };
    iter::once(header.collect()).chain(sheet.rows.iter().enumerate().map(row)).collect()
}

/// For a refusal before the work begins.
pub fn check_folder(folder: &Path, overwrite: bool) -> Result<(), InputError> {
    refuse_to_replace(&[&folder.join(RESULT), &folder.join(REPORT)], overwrite)
}

/// `result` is the [`result`] of these findings.
pub fn write(folder: &Path, findings: &Findings, result: &Value, overwrite: bool) -> Result<(), InputError> {
    let sheets = findings.sheets.iter().map(|sheet| folder.join(sheet.file).with_extension("csv"));
    let files: Vec<PathBuf> = sheets.chain(findings.attachments.iter().map(|(name, _)| folder.join(name))).collect();
    refuse_to_replace(&Vec::from_iter(files.iter().map(PathBuf::as_path)), overwrite)?;
    clear([RESULT, REPORT].map(|name| folder.join(name)), overwrite)?;
    for (sheet, path) in findings.sheets.iter().zip(&files) {
        let mut rows = cells(sheet, text, |value| number(Some(value))).into_iter();
        write_table(path, rows.next().unwrap_or_default(), rows)?;
    }
    for (name, attachment) in &findings.attachments {
        write_file(&folder.join(name), |out| match attachment {
            Attachment::Text(text) => out.write_all(text.as_bytes()),
            Attachment::Programme(lp) => mps::write(lp, "programme", out),
        })?;
    }
    html::of_tool(result).iter().try_for_each(|page| html::write(&folder.join(REPORT), page))?;
    write_lasting(&folder.join(RESULT), |out| out.write_all(json(result).as_bytes()))
}
