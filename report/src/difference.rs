//! What moved between two results: levels, quotas and prices.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use counterplan_model::Result;
use counterplan_model::formats::result_files::{BranchFolders, PLAN, PRICES, QUOTAS, centres_folder, own_folders};
use counterplan_model::outcome::Status;
use counterplan_model::wording::figure;
use serde::Serialize;

use crate::RunRecord;
use crate::tables::{cells, read_if_there};
use crate::terminal::aligned;

#[derive(Serialize)]
pub struct Difference {
    status: [Status; 2],
    objective: [Option<f64>; 2],
    /// Each is `None` unless both results have such a table.
    levels: Option<Moves>,
    quotas: Option<Moves>,
    prices: Option<Moves>,
}

#[derive(Serialize)]
struct Moves {
    compared: usize,
    /// The largest first.
    moved: Vec<Move>,
}

#[derive(Serialize)]
struct Move {
    /// For a price, the branch whose constraint it is; empty at the centre.
    sector: String,
    name: String,
    /// `None` where a result does not have it.
    before: Option<f64>,
    after: Option<f64>,
    change: f64,
}

/// By sector and name.
type Figures = BTreeMap<(String, String), f64>;

/// The levels, the quotas and the prices in a run's folders.
fn read_tables(run: &Path) -> Result<[Option<Figures>; 3]> {
    let mut levels = BranchFolders::find(run)?.folders;
    levels.insert(0, (String::new(), centres_folder(run)));
    let everywhere: Vec<_> = own_folders(run).into_iter().map(|folder| (String::new(), folder)).collect();
    Ok([
        figures(&everywhere, PLAN, "activity", "level")?,
        figures(&levels, QUOTAS, "constraint", "quota")?,
        figures(&levels, PRICES, "constraint", "price")?,
    ])
}

/// Each folder comes with the owner of those of its figures that name no sector.
fn figures(folders: &[(String, PathBuf)], file: &str, noun: &str, figure: &str) -> Result<Option<Figures>> {
    let mut all: Option<Figures> = None;
    for (owner, folder) in folders {
        let Some(table) = read_if_there(&folder.join(file), noun)? else { continue };
        let all = all.get_or_insert_default();
        let (sector, name, figure) = (table.find("sector"), table.column(noun)?, table.column(figure)?);
        for row in &table.rows {
            let sector = sector.map_or(owner.as_str(), |column| row.name(column));
            all.insert((sector.to_owned(), row.name(name).to_owned()), table.required_number(row, figure)?);
        }
    }
    Ok(all)
}

impl Difference {
    /// A figure has moved if it has changed by more than `tolerance` of max(1, its size), or is on one side only.
    pub fn between(before: &Path, after: &Path, tolerance: f64) -> Result<Self> {
        let (first, old) = (RunRecord::read(before)?.0, read_tables(before)?);
        let (second, new) = (RunRecord::read(after)?.0, read_tables(after)?);
        let [levels, quotas, prices] =
            [0, 1, 2].map(|table| Some(Moves::between(old[table].as_ref()?, new[table].as_ref()?, tolerance)));
        let (status, objective) = ([first.status, second.status], [first.objective, second.objective]);
        Ok(Self { status, objective, levels, quotas, prices })
    }

    /// With up to `shown` lines for each table.
    pub fn text(&self, shown: usize) -> String {
        let cell = |value: Option<f64>| value.map_or("-".into(), |value| figure(value, 9));
        let [before, after] = self.objective;
        let change = after.zip(before).map(|(after, before)| signed(after - before)).unwrap_or_default();
        let head = [
            vec!["".into(), "before".into(), "after".into(), "change".into()],
            vec!["status".into(), self.status[0].to_string(), self.status[1].to_string()],
            vec!["objective".into(), cell(before), cell(after), change],
        ];
        let mut text = aligned(&head, 1);
        for (title, moves) in [("Levels", &self.levels), ("Quotas", &self.quotas), ("Prices", &self.prices)] {
            let Some(Moves { compared, moved }) = moves else {
                text += &format!("\n{title}: not in both results\n");
                continue;
            };
            let line = |one: &Move| {
                let figures = [cell(one.before), cell(one.after), signed(one.change)];
                cells([&format!("  {}", one.sector), &one.name], figures)
            };
            let lines = Vec::from_iter(moved.iter().take(shown).map(line));
            text += &format!("\n{title}: {} of {compared} moved\n{}", moved.len(), aligned(&lines, 2));
            if moved.len() > shown {
                text += &format!("  and {} smaller; --all or --json lists them\n", moved.len() - shown);
            }
        }
        text
    }
}

fn signed(change: f64) -> String {
    format!("{}{}", if change > 0.0 { "+" } else { "" }, figure(change, 6))
}

impl Moves {
    fn between(before: &Figures, after: &Figures, tolerance: f64) -> Self {
        let keys: Vec<_> = before.keys().chain(after.keys().filter(|key| !before.contains_key(key))).collect();
        let of = |key: &&(String, String)| {
            let (before, after) = (before.get(key).copied(), after.get(key).copied());
            let change = after.unwrap_or(0.0) - before.unwrap_or(0.0);
            let size = before.zip(after).map(|(before, after)| before.abs().max(after.abs()).max(1.0));
            let has_moved = size.is_none_or(|size| change.abs() > tolerance * size);
            has_moved.then(|| Move { sector: key.0.clone(), name: key.1.clone(), before, after, change })
        };
        let mut moved: Vec<Move> = keys.iter().filter_map(of).collect();
        moved.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
        Self { compared: keys.len(), moved }
    }
}
