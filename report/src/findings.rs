//! What the planner's tools have found, for the terminal and for `--out`.

use std::iter;
use std::path::{Path, PathBuf};

use counterplan_model::Result;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::output::{OutputFolder, lasting, of_text};
use counterplan_model::formats::result_files::{FORMAT, RESULT};
use counterplan_model::formats::{model_folder, mps};
use counterplan_model::wording::{figure, printable};
use serde_json::Value;

use crate::html;
use crate::layout::REPORT;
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
        let cell = |value: f64| if value.is_finite() { digits(value + 0.0) } else { String::new() };
        let figures = sheet.columns.iter().map(|(_, column)| cell(column[at]));
        iter::once(name(title)).chain(figures).collect()
    };
    iter::once(header.collect()).chain(sheet.rows.iter().enumerate().map(row)).collect()
}

fn file_of(sheet: &Sheet) -> String {
    format!("{}.csv", sheet.file)
}

/// The files that [`write`] makes, but for the attachments.
pub fn files(findings: &Findings, result: &Value) -> Vec<PathBuf> {
    let report = html::of_tool(result).map(|_| REPORT.into());
    findings.sheets.iter().map(|sheet| file_of(sheet).into()).chain(report).chain([RESULT.into()]).collect()
}

pub fn attached_files(findings: &Findings) -> Vec<PathBuf> {
    let files = |(name, attachment): &(&str, Attachment)| match attachment {
        Attachment::Model(model) => model_folder::files(model).iter().map(|file| Path::new(name).join(file)).collect(),
        _ => vec![name.into()],
    };
    findings.attachments.iter().flat_map(files).collect()
}

/// `result` is the [`result`] of these findings. The attachments go to `attached`.
pub fn write(out: &OutputFolder, attached: &OutputFolder, findings: Findings, result: &Value) -> Result {
    for sheet in &findings.sheets {
        let mut rows = cells(sheet, text, number).into_iter();
        write_table(out, &file_of(sheet), rows.next().unwrap_or_default(), rows)?;
    }
    for (name, attachment) in findings.attachments {
        match attachment {
            Attachment::Text(text) => attached.write(name, of_text(&text))?,
            Attachment::Programme(lp) => attached.write(name, |file| mps::write(&lp, "programme", file))?,
            Attachment::Model(model) => drop(model_folder::write(*model, attached, Path::new(name))?),
        }
    }
    html::of_tool(result).iter().try_for_each(|page| html::write(out, page))?;
    out.write(RESULT, lasting(of_text(&json(result))))
}
