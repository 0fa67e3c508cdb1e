//! The folder that `--out` names.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use counterplan_shared::formats::Exact;
use counterplan_shared::formats::output::write_file;
use counterplan_shared::formats::table::guarded;
use counterplan_shared::outcome::{EconomyView, Outcome, SectorPlan};
use counterplan_shared::{InputError, Names};

use crate::{RoundLine, RunRecord};

pub(crate) const RESULT: &str = "result.json";
pub(crate) const PLAN: &str = "plan.csv";
pub(crate) const PRICES: &str = "prices.csv";
pub(crate) const QUOTAS: &str = "quotas.csv";
const ROUNDS: &str = "rounds.jsonl";
const ECONOMY_PRICES: &str = "economy_prices.csv";

pub struct ResultFolder {
    path: PathBuf,
    rounds: File,
}

/// Makes the folder, and clears it of `files` if that is allowed.
fn claim(folder: &Path, files: &[&str], overwrite: bool) -> Result<(), InputError> {
    fs::create_dir_all(folder)
        .map_err(|error| InputError::new(folder, format!("the folder cannot be made: {error}")))?;
    for file in files.iter().map(|file| folder.join(file)).filter(|file| file.exists()) {
        if !overwrite {
            return Err(InputError::new(&file, "this is left from an earlier run")
                .hint("choose another --out, or add --overwrite"));
        }
        fs::remove_file(&file).map_err(|error| InputError::new(&file, format!("cannot be replaced: {error}")))?;
    }
    Ok(())
}

impl ResultFolder {
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, InputError> {
        claim(path, &[RESULT, ROUNDS, PLAN, PRICES, QUOTAS, ECONOMY_PRICES], overwrite)?;
        let rounds = File::create(path.join(ROUNDS)).map_err(|error| unwritable(&path.join(ROUNDS), &error))?;
        Ok(Self { path: path.to_owned(), rounds })
    }

    /// One write for each line, so that a reader never sees half of one.
    pub fn log_round(&mut self, line: &RoundLine) -> Result<(), InputError> {
        let text = serde_json::to_string(line).map_err(io::Error::from);
        text.and_then(|text| self.rounds.write_all((text + "\n").as_bytes()))
            .map_err(|error| unwritable(&self.path.join(ROUNDS), &error))
    }

    /// `result.json` comes last, so where it is, the rest is too.
    pub fn write(
        &self,
        record: &RunRecord,
        outcome: &Outcome,
        constraints: &Names,
        economy: Option<&EconomyView>,
    ) -> Result<(), InputError> {
        if outcome.objective.is_some() {
            if !outcome.plans.is_empty() {
                write_file(&self.path.join(PLAN), |out| write_plan(&outcome.plans, out))?;
            }
            self.write_table(
                QUOTAS,
                ["sector", "constraint", "quota", "shadow_price"],
                outcome.quotas.iter().map(|quota| {
                    [
                        guarded(&quota.sector).into(),
                        guarded(&constraints[quota.constraint]).into(),
                        number(Some(quota.quota)),
                        number(quota.shadow_price),
                    ]
                }),
            )?;
        }
        if outcome.bound.is_some() {
            let rows = constraints
                .iter()
                .zip(&outcome.prices)
                .map(|(name, &price)| [guarded(name).into(), number(Some(price))]);
            self.write_table(PRICES, ["constraint", "price"], rows)?;
        }
        if let Some(economy) = economy.filter(|economy| !economy.prices.is_empty()) {
            let rows = economy.prices.iter().flat_map(|item| {
                economy.periods.iter().enumerate().map(|(at, period)| {
                    let kind = if item.is_factor { "factor" } else { "product" };
                    [
                        guarded(&item.item).into(),
                        kind.into(),
                        guarded(period).into(),
                        number(Some(item.prices[at])),
                        number(item.discount_rates[at]),
                    ]
                })
            });
            self.write_table(ECONOMY_PRICES, ["item", "kind", "period", "price", "discount_rate"], rows)?;
        }
        write_file(&self.path.join(RESULT), |out| out.write_all(record.json().as_bytes()))
    }

    fn write_table<const N: usize>(
        &self,
        name: &str,
        header: [&str; N],
        mut rows: impl Iterator<Item = [String; N]>,
    ) -> Result<(), InputError> {
        write_file(&self.path.join(name), |out| {
            let mut table = csv::Writer::from_writer(out);
            table.write_record(header)?;
            rows.try_for_each(|row| table.write_record(row))?;
            table.flush()
        })
    }
}

/// Where an agent keeps its own sectors' plan.
pub struct PlanFolder(PathBuf);

impl PlanFolder {
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, InputError> {
        claim(path, &[PLAN], overwrite).map(|()| Self(path.to_owned()))
    }

    /// Returns the file's path.
    pub fn write(&self, plans: &[SectorPlan]) -> Result<PathBuf, InputError> {
        let path = self.0.join(PLAN);
        write_file(&path, |out| write_plan(plans, out)).map(|()| path)
    }
}

pub fn write_plan(plans: &[SectorPlan], out: impl Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["sector", "activity", "level"])?;
    let mut digits = Vec::new();
    for plan in plans {
        let sector = guarded(&plan.sector);
        for (activity, &level) in plan.activities.iter().zip(&plan.levels) {
            digits.clear();
            write!(digits, "{}", Exact(level))?;
            table.write_record([sector.as_bytes(), guarded(activity).as_bytes(), &digits])?;
        }
    }
    table.flush()
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| Exact(value).to_string())
}

fn unwritable(path: &Path, error: &io::Error) -> InputError {
    InputError::new(path, format!("cannot be written: {error}"))
}
