//! Reads a result folder back.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use counterplan_shared::InputError;
use counterplan_shared::branches::Branches;
use counterplan_shared::formats::table::{Row, Table};

use super::Subject;
use crate::tables::{BranchFolders, PLAN, PRICES, QUOTAS, own_folders};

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
    pub sectors: Vec<String>,
}

impl ResultFiles<'_> {
    /// From `plan.csv`, and if that is not the whole plan, from the agents' in the folders below.
    pub fn plan(&self) -> Result<Plan, InputError> {
        let Subject { lp, owners, .. } = self.subject;
        let positions: HashMap<(&str, &str), usize> = match owners {
            Some((sectors, names)) => sectors.iter().zip(names.iter()).zip(0..).collect(),
            None => lp.activities.iter().map(|name| ("", name)).zip(0..).collect(),
        };
        let mut found: Vec<Option<(f64, String)>> = vec![None; lp.bounds.len()];
        for path in self.plan_files() {
            if found.iter().all(Option::is_some) {
                break;
            }
            let table = Table::read_result(&path, "activity")?;
            let [sector, activity, level] =
                [table.column("sector")?, table.column("activity")?, table.column("level")?];
            for row in &table.rows {
                let (sector, name) = (row.name(sector), row.name(activity));
                let column = positions.get(&(if owners.is_some() { sector } else { "" }, name));
                let &column = column
                    .ok_or_else(|| table.error(row, format!("the model has no activity `{name}` in `{sector}`")))?;
                let entry = (table.required_number(row, level)?, sector.to_owned());
                // Each agent's file repeats the activities that it shares, and those that it has disclosed.
                if found[column].replace(entry.clone()).is_some_and(|earlier| earlier != entry) {
                    return Err(table.error(row, format!("`{name}` has a level already")));
                }
            }
        }
        if let Some(column) = found.iter().position(Option::is_none) {
            let error =
                InputError::new(&self.folder.join(PLAN), format!("there is no level for `{}`", &lp.activities[column]));
            return Err(error.hint("after a run with a separate centre, put each agent's folder inside the centre's"));
        }
        let (levels, sectors) = found.into_iter().flatten().unzip();
        Ok(Plan { levels, sectors })
    }

    fn plan_files(&self) -> impl Iterator<Item = PathBuf> {
        let below = std::iter::once(()).flat_map(|()| own_folders(self.run)).filter(|folder| *folder != self.folder);
        [self.folder.clone()].into_iter().chain(below).map(|folder| folder.join(PLAN)).filter(|path| path.is_file())
    }

    /// By row of the undivided model.
    pub fn prices(&self) -> Result<BTreeMap<usize, f64>, InputError> {
        let table = Table::read_result(&self.folder.join(PRICES), "constraint")?;
        let price = table.column("price")?;
        self.rows_of(&table)?
            .into_iter()
            .map(|(row, constraint)| Ok((constraint, table.required_number(row, price)?)))
            .collect()
    }

    /// Each constraint's quotas come from the level that it belongs to.
    pub fn quotas(&self) -> Result<(Quotas, Branches), InputError> {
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
    fn rows_of<'t>(&self, table: &'t Table) -> Result<Vec<(&'t Row, usize)>, InputError> {
        let (positions, column) = (self.subject.lp.constraints.positions(), table.column("constraint")?);
        let unknown = |row: &Row| table.error(row, format!("the model has no constraint `{}`", row.name(column)));
        table.rows.iter().map(|row| Ok((row, *positions.get(row.name(column)).ok_or_else(|| unknown(row))?))).collect()
    }
}

fn by_row(table: &Table, lines: Vec<(&Row, usize)>) -> Result<Quotas, InputError> {
    let ([sector, quota], mut quotas) = ([table.column("sector")?, table.column("quota")?], Quotas::new());
    for (line, row) in lines {
        if quotas
            .entry(row)
            .or_default()
            .insert(line.name(sector).to_owned(), table.required_number(line, quota)?)
            .is_some()
        {
            return Err(table.error(line, "this quota comes twice"));
        }
    }
    Ok(quotas)
}
