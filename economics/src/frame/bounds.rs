//! Floors and ceilings on the output or the consumption of groups of sectors: the paper's tables 5 to 7.

use std::path::Path;

use counterplan_model::formats::table::Table;
use counterplan_model::{InputError, Interval};
use counterplan_tables::Label;

use super::accounts::Accounts;
use super::settings::{Settings, beside};

/// One side only, so that each has its own name and price.
pub(super) struct Bound {
    pub name: String,
    pub is_on_consumption: bool,
    pub sectors: Vec<usize>,
    pub sides: Interval,
}

pub(super) fn read(frame: &Path, settings: &Settings, accounts: &Accounts) -> Result<Vec<Bound>, InputError> {
    let files = settings.output_bounds.iter().map(|file| (file, false));
    let mut bounds: Vec<Bound> = Vec::new();
    for (file, is_on_consumption) in files.chain(settings.consumption_bounds.iter().map(|file| (file, true))) {
        let table = Table::read(&beside(frame, file), "sectors")?;
        table.allow_columns(&["name", "sectors", "lower", "upper"], |_| false)?;
        let stem = table.path().file_stem().unwrap_or_default().to_string_lossy();
        let kind = stem.trim_end_matches("bounds").trim_end_matches(['_', '-', ' ']);
        let (name, members) = (table.column("name")?, table.column("sectors")?);
        let [lower, upper] = ["lower", "upper"].map(|title| table.find(title));
        if lower.is_none() && upper.is_none() {
            return Err(table.error(&table.header, "there is neither a column `lower` nor a column `upper`"));
        }
        for row in &table.rows {
            let find = |name: &str| Label::find(&accounts.labels[..accounts.sectors], "sector", name.trim());
            let whole = find(row.name(members)).map(|sector| vec![sector]);
            let sectors: Result<Vec<usize>, _> = whole.or_else(|_| row.name(members).split('+').map(find).collect());
            let sectors = sectors.map_err(|cause| table.error(row, cause))?;
            for (column, is_floor) in [(lower, true), (upper, false)] {
                let Some(limit) = column.map_or(Ok(None), |column| table.number(row, column))? else { continue };
                let (prefix, sides) = match is_floor {
                    true => ("floor", Interval::at_least(limit)),
                    false if is_on_consumption || kind.is_empty() => ("ceiling", Interval::at_most(limit)),
                    false => (kind, Interval::at_most(limit)),
                };
                let name = format!("{prefix}:{}", row.name(name));
                if bounds.iter().any(|bound| bound.name == name) {
                    return Err(table.error(row, format!("there is a bound `{name}` already")));
                }
                bounds.push(Bound { name, is_on_consumption, sectors: sectors.clone(), sides });
            }
        }
    }
    Ok(bounds)
}
