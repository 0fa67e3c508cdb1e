//! The layout: a TOML document that says how files become clean tables. `docs/tables.md` describes every key.

use std::collections::BTreeMap;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toml::Spanned;

use crate::io_table::Doubt;
use crate::{Address, Formula, Label, Role};

const FORMAT: i64 = 1;

/// The spans of a layout that was read from a file let an error name its line.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Layout {
    format: i64,
    /// For an input-output table. Plain matrices have none.
    pub accounts: Option<Spanned<Accounting>>,
    /// By the file's purpose: `table`, `make`, `investment` or `labour`.
    pub file: BTreeMap<String, Spanned<Section>>,
}

/// Where the figures of one file are.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Section {
    pub sheet: Option<String>,
    pub separator: Option<Spanned<char>>,
    pub decimal_mark: Option<Spanned<char>>,
    /// With this, all addresses below refer to the table that pivoting gives.
    pub long: Option<Spanned<Long>>,
    pub header_rows: Vec<Spanned<Address>>,
    pub label_columns: Vec<Spanned<Address>>,
    pub total_row: Option<Spanned<Address>>,
    pub total_column: Option<Spanned<Address>>,
    pub rows: Vec<Spanned<Entry>>,
    pub columns: Vec<Spanned<Entry>>,
}

/// A file with a record for each cell. Its fields are named by their titles.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Long {
    pub header_row: Address,
    pub from: Vec<String>,
    pub to: Vec<String>,
    pub value: String,
    /// Further fields that label the rows and the columns, such as names beside codes.
    #[serde(default)]
    pub from_labels: Vec<String>,
    #[serde(default)]
    pub to_labels: Vec<String>,
    /// A record counts only if each of these fields has one of these values.
    #[serde(default)]
    pub select: BTreeMap<String, Vec<String>>,
}

/// A row or a column.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Entry {
    pub at: Address,
    /// A text that the line must have in the file.
    pub label: Option<String>,
    pub kind: Kind,
    pub role: Option<Role>,
    /// Whether it is printed without its minus.
    #[serde(default)]
    pub subtract: bool,
    pub sum_of: Option<Formula>,
    /// The same industry or commodity in the make table.
    pub make: Option<Address>,
    /// For the results, if that is not the label.
    pub name: Option<String>,
    pub region: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Flows,
    PrimaryInput,
    FinalUse,
    Total,
    /// A row in other units, whose multipliers are shown by default.
    Satellite,
    /// Any other line that is no part of the accounts.
    Memorandum,
}

/// What the lines of an input-output table add up to.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Accounting {
    #[serde(default)]
    pub coefficients: bool,
    #[serde(default)]
    pub purchasers_prices: bool,
    pub output: Option<Spanned<Formula>>,
    pub competing_imports: Option<Spanned<Formula>>,
    pub income: Option<Spanned<Formula>>,
    pub value_added: Option<Spanned<Formula>>,
    pub employment: Option<Spanned<Formula>>,
    pub column_check: ColumnCheck,
    pub row_check: RowCheck,
    /// The lines of a supply table that the uses cover besides the industries' output.
    #[serde(default)]
    pub make_imports: Vec<Spanned<Address>>,
    #[serde(default)]
    pub make_margins: Vec<Spanned<Address>>,
    #[serde(default)]
    pub in_doubt: Vec<Doubt>,
}

/// How each sector's flows and primary inputs must compare with its output.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ColumnCheck {
    Equal,
    AtMost,
    None,
}

/// How each sector's flows and final uses must compare with its supply.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RowCheck {
    Equal,
    /// The rows are commodities, as in a use table, so they add up to the total column instead.
    Commodities,
    None,
}

/// For a part of a layout that was detected, and so is in no file.
pub(crate) fn detected<T>(part: T) -> Spanned<T> {
    Spanned::new(0..0, part)
}

impl Entry {
    pub fn new(at: Address, kind: Kind, label: &Label) -> Self {
        let (name, region) = (Some(label.name.clone()), label.region.clone());
        Self { at, label: None, kind, role: None, subtract: false, sum_of: None, make: None, name, region }
    }
}

impl Layout {
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        source.check_format(FORMAT)?;
        source.toml()
    }

    /// Each row and column takes one line of the text.
    pub fn to_toml(&self) -> String {
        let mut text = format!("format = {FORMAT}\n");
        let accounts = self.accounts.iter().map(|accounts| ("accounts".into(), json!(accounts)));
        let files = self.file.iter().map(|(name, section)| (format!("file.{name}"), json!(section)));
        for (title, table) in accounts.chain(files) {
            text += &format!("\n[{title}]\n");
            for (key, value) in without_defaults(table).as_object().into_iter().flatten() {
                text += &match value.as_array().filter(|items| items[0].is_object()) {
                    Some(items) => {
                        let lines = String::from_iter(items.iter().map(|item| format!("  {},\n", inline(item))));
                        format!("{key} = [\n{lines}]\n")
                    }
                    None => format!("{key} = {}\n", inline(value)),
                };
            }
        }
        text
    }
}

fn without_defaults(value: Value) -> Value {
    let is_set = |(_, value): &(String, Value)| ![json!(null), json!(false), json!([]), json!({})].contains(value);
    match value {
        Value::Array(items) => items.into_iter().map(without_defaults).collect(),
        Value::Object(map) => {
            map.into_iter().filter(is_set).map(|(key, value)| (key, without_defaults(value))).collect()
        }
        value => value,
    }
}

fn inline(value: &Value) -> String {
    let mut text = String::new();
    value.serialize(toml::ser::ValueSerializer::new(&mut text)).expect("TOML has every value but null");
    text
}
