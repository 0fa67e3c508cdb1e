//! Reads a result folder back.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use counterplan_shared::InputError;
use counterplan_shared::divided::CENTRE;
use counterplan_shared::formats::table::{Row, Table};
use counterplan_shared::formats::{Source, limits};

use super::Subject;
use crate::RunRecord;
use crate::folder::{PLAN, PRICES, QUOTAS, RESULT};
use crate::record::FORMAT;

pub(super) struct ResultFiles<'a> {
    folder: PathBuf,
    /// The folder in which the agents have theirs.
    agents: &'a Path,
    subject: &'a Subject,
}

/// By column of the undivided model.
pub(super) struct Plan {
    pub levels: Vec<f64>,
    pub sectors: Vec<String>,
}

impl<'a> ResultFiles<'a> {
    /// In a deployment's results, the centre's folder lies beside the agents'.
    pub fn new(folder: &'a Path, subject: &'a Subject) -> Self {
        let is_deployment = !folder.join(RESULT).exists() && folder.join(CENTRE).join(RESULT).exists();
        Self { folder: if is_deployment { folder.join(CENTRE) } else { folder.to_owned() }, agents: folder, subject }
    }

    pub fn record(&self) -> Result<RunRecord, InputError> {
        Source::read_within(&self.folder.join(RESULT), limits::TABLE_BYTES, |source| {
            let malformed =
                |error: serde_json::Error| InputError::new(source.path(), &error).at_line(error.line().max(1));
            let value: serde_json::Value = serde_json::from_str(source.text()).map_err(malformed)?;
            match value["format"].as_u64() {
                Some(format) if format > FORMAT.into() => {
                    Err(InputError::new(source.path(), format!("format {format} is unknown; the newest is {FORMAT}")))
                }
                _ => serde_json::from_str(source.text()).map_err(malformed),
            }
        })
    }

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
                // Each agent's file repeats the activities that it shares.
                if found[column].replace(entry.clone()).is_some_and(|earlier| sector != CENTRE || earlier != entry) {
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

    fn plan_files(&self) -> Vec<PathBuf> {
        let mut below: Vec<PathBuf> =
            self.agents.read_dir().into_iter().flatten().flatten().map(|entry| entry.path().join(PLAN)).collect();
        below.retain(|path| *path != self.folder.join(PLAN));
        below.sort();
        [self.folder.join(PLAN)].into_iter().chain(below).filter(|path| path.is_file()).collect()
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

    /// By row of the undivided model, then by sector.
    pub fn quotas(&self) -> Result<BTreeMap<usize, BTreeMap<String, f64>>, InputError> {
        let table = Table::read_result(&self.folder.join(QUOTAS), "constraint")?;
        let [sector, quota] = [table.column("sector")?, table.column("quota")?];
        let mut quotas: BTreeMap<usize, BTreeMap<String, f64>> = BTreeMap::new();
        for (row, constraint) in self.rows_of(&table)? {
            if quotas
                .entry(constraint)
                .or_default()
                .insert(row.name(sector).to_owned(), table.required_number(row, quota)?)
                .is_some()
            {
                return Err(table.error(row, "this quota comes twice"));
            }
        }
        Ok(quotas)
    }

    /// Each line of the table with the model's row that it names.
    fn rows_of<'t>(&self, table: &'t Table) -> Result<Vec<(&'t Row, usize)>, InputError> {
        let (positions, column) = (self.subject.lp.constraints.positions(), table.column("constraint")?);
        let unknown = |row: &Row| table.error(row, format!("the model has no constraint `{}`", row.name(column)));
        table.rows.iter().map(|row| Ok((row, *positions.get(row.name(column)).ok_or_else(|| unknown(row))?))).collect()
    }
}
