//! Reads a result folder back.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use counterplan_model::branches::Branches;
use counterplan_model::formats::result_files::{BranchFolders, OWN_PRICES, PRICES, QUOTAS, own_folders};
use counterplan_model::formats::table::{Row, Table};
use counterplan_model::{InputError, Result};
use foldhash::HashMap;

use crate::subject::Subject;

const AGENTS_FOLDERS: &str = "after a run with a separate centre, put each agent's folder inside the centre's";

pub(super) struct ResultFiles<'a> {
    /// The centre's.
    pub folder: PathBuf,
    /// The folder in which the agents and branches have theirs.
    pub run: &'a Path,
    pub subject: &'a Subject,
}

/// By row of the undivided model, then by sector or branch.
pub(super) type Quotas = BTreeMap<usize, BTreeMap<String, f64>>;

/// By column of the undivided model.
pub(super) struct Plan {
    pub levels: Vec<f64>,
    /// Reduced costs, or the rates of a ray.
    pub margins: Vec<Option<f64>>,
    pub sectors: Vec<String>,
}

impl ResultFiles<'_> {
    /// From the centre's `file`, and if that is not the whole plan, from the agents' in the folders below.
    pub fn activities(&self, file: &str, margin_title: &str) -> Result<Plan> {
        let Subject { lp, owners, .. } = self.subject;
        let positions: HashMap<(&str, &str), usize> = match owners {
            Some((sectors, names)) => sectors.iter().zip(names.iter()).zip(0..).collect(),
            None => lp.activities.iter().map(|name| ("", name)).zip(0..).collect(),
        };
        let mut found = vec![None; lp.bounds.len()];
        for path in self.files_named(file) {
            if found.iter().all(Option::is_some) {
                break;
            }
            let table = Table::read_result(&path, "activity")?;
            let [sector, activity, level] = table.columns(["sector", "activity", "level"])?;
            let margin = table.find(margin_title);
            for row in &table.rows {
                let (sector, name) = (row.name(sector), row.name(activity));
                let column = positions.get(&(if owners.is_some() { sector } else { "" }, name));
                let &column = column
                    .ok_or_else(|| table.error(row, format!("the model has no activity `{name}` in `{sector}`")))?;
                let margin = margin.map(|margin| table.number(row, margin)).transpose()?.flatten();
                let (level, sector) = (table.required_number(row, level)?, sector.to_owned());
                // Each agent's file repeats the activities that it shares, and those that it has disclosed. An agent
                // that does not prove gives them no margin.
                let ((known_level, known_margin), known_sector) =
                    found[column].get_or_insert_with(|| ((level, margin), sector.clone()));
                let margins_differ = margin.is_some_and(|margin| *known_margin.get_or_insert(margin) != margin);
                if *known_level != level || *known_sector != sector || margins_differ {
                    return Err(table.error(row, format!("`{name}` has a level already")));
                }
            }
        }
        if let Some(column) = found.iter().position(Option::is_none) {
            let error =
                InputError::new(&self.folder.join(file), format!("there is no level for `{}`", &lp.activities[column]));
            return Err(error.hint(AGENTS_FOLDERS));
        }
        let ((levels, margins), sectors) = found.into_iter().flatten().unzip();
        Ok(Plan { levels, margins, sectors })
    }

    /// The figures in the centre's `file` and in the agents', beside the `central` ones.
    pub fn by_row(&self, file: &str, title: &str, central: &BTreeMap<usize, f64>) -> Result<Vec<Option<f64>>> {
        let Subject { lp, renamed_rows, .. } = self.subject;
        let (positions, mut found) = (lp.constraints.positions(), vec![None; lp.sides.len()]);
        central.iter().for_each(|(&row, &figure)| found[row] = Some(figure));
        for path in self.files_named(file) {
            let table = Table::read_result(&path, "constraint")?;
            let [sector, constraint, figure] = table.columns(["sector", "constraint", title])?;
            for line in &table.rows {
                let (sector, name) = (line.name(sector), line.name(constraint));
                let renamed = || renamed_rows.get(&(sector.to_owned(), name.to_owned()));
                // A branch's row has the branch's name in front if another has the same.
                let of_branch = || positions.get(format!("{sector}.{name}").as_str());
                let row = match self.subject.owners {
                    Some(_) => renamed().or_else(|| positions.get(name)).or_else(of_branch),
                    None => positions.get(name),
                };
                let figure = table.required_number(line, figure)?;
                // A free row that is left out of the model has no price to speak of.
                let Some(&row) = row else {
                    if figure == 0.0 && self.subject.owners.is_some() {
                        continue;
                    }
                    return Err(table.error(line, format!("the model has no constraint `{name}`")));
                };
                if found[row].replace(figure).is_some_and(|earlier| earlier != figure) {
                    return Err(table.error(line, format!("`{name}` has a {title} already")));
                }
            }
        }
        Ok(found)
    }

    /// The price of each row. Only a row that constrains nothing may lack one.
    pub fn all_prices(&self) -> Result<Vec<f64>> {
        let (lp, prices) = (&self.subject.lp, self.by_row(OWN_PRICES, "price", &self.prices()?)?);
        if let Some(row) = (0..prices.len()).find(|&row| prices[row].is_none() && !lp.sides[row].is_free()) {
            let cause = format!("there is no price for `{}`", &lp.constraints[row]);
            return Err(InputError::new(&self.folder.join(OWN_PRICES), cause).hint(AGENTS_FOLDERS));
        }
        Ok(prices.into_iter().map(Option::unwrap_or_default).collect())
    }

    fn files_named(&self, file: &str) -> impl Iterator<Item = PathBuf> {
        let below = std::iter::once(()).flat_map(|()| own_folders(self.run)).filter(|folder| *folder != self.folder);
        let folders = [self.folder.clone()].into_iter().chain(below);
        folders.map(move |folder| folder.join(file)).filter(|path| path.is_file())
    }

    /// By row of the undivided model.
    pub fn prices(&self) -> Result<BTreeMap<usize, f64>> {
        let table = Table::read_result(&self.folder.join(PRICES), "constraint")?;
        let price = table.column("price")?;
        let lines = self.rows_of(&table)?.into_iter();
        lines.map(|(line, row)| Ok((row, table.required_number(line, price)?))).collect()
    }

    /// Each constraint's quotas come from the level that it belongs to.
    pub fn quotas(&self) -> Result<(Quotas, Branches)> {
        let table = Table::read_result(&self.folder.join(QUOTAS), "constraint")?;
        let mut quotas = by_row(&table, self.rows_of(&table)?)?;
        let (BranchFolders { branches, folders }, lp) = (BranchFolders::find(self.run)?, &self.subject.lp);
        let positions = lp.constraints.positions();
        for (branch, folder) in folders {
            let table = Table::read_result(&folder.join(QUOTAS), "constraint")?;
            let column = table.column("constraint")?;
            let position =
                |name: &str| positions.get(format!("{branch}.{name}").as_str()).or(positions.get(name)).copied();
            let lines = table.rows.iter().filter_map(|row| Some((row, position(row.name(column))?)));
            let own = lines.filter(|(_, row)| !quotas.contains_key(row) && !lp.sides[*row].is_free()).collect();
            quotas.extend(by_row(&table, own)?);
        }
        Ok((quotas, branches))
    }

    /// Each line of the table with the model's row that it names.
    fn rows_of<'t>(&self, table: &'t Table) -> Result<Vec<(&'t Row, usize)>> {
        let (positions, column) = (self.subject.lp.constraints.positions(), table.column("constraint")?);
        let unknown = |row: &Row| table.error(row, format!("the model has no constraint `{}`", row.name(column)));
        table.rows.iter().map(|row| Ok((row, *positions.get(row.name(column)).ok_or_else(|| unknown(row))?))).collect()
    }
}

fn by_row(table: &Table, lines: Vec<(&Row, usize)>) -> Result<Quotas> {
    let ([sector, quota], mut quotas) = (table.columns(["sector", "quota"])?, Quotas::new());
    for (line, row) in lines {
        let quota = table.required_number(line, quota)?;
        if quotas.entry(row).or_default().insert(line.name(sector).to_owned(), quota).is_some() {
            return Err(table.error(line, "this quota comes twice"));
        }
    }
    Ok(quotas)
}
