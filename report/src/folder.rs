//! The folder that `--out` names.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use counterplan_shared::formats::Exact;
use counterplan_shared::formats::output::{unwritable, write_file, write_lasting};
use counterplan_shared::formats::table::guarded;
use counterplan_shared::outcome::{EconomyView, Outcome, SectorPlan};
use counterplan_shared::{InputError, Names};

use crate::RunRecord;
use crate::claim::{Lock, STATE, clear, lock};

pub(crate) const RESULT: &str = "result.json";
pub(crate) const PLAN: &str = "plan.csv";
pub(crate) const PRICES: &str = "prices.csv";
pub(crate) const QUOTAS: &str = "quotas.csv";
const ROUNDS: &str = "rounds.jsonl";
const ECONOMY_PRICES: &str = "economy_prices.csv";
const JOURNAL: &str = "journal";
/// `result.json` goes first and comes last, so where it is, the rest is too.
const RESULTS: [&str; 5] = [RESULT, PLAN, PRICES, QUOTAS, ECONOMY_PRICES];
const OFFICE: &str = "centre";
const LAUNCHED_AGENT: &str = "agent-";

/// No other centre uses the folder while this lives.
pub struct ResultFolder {
    path: PathBuf,
    rounds: Option<File>,
    _lock: Lock,
}

impl ResultFolder {
    pub fn lock(path: &Path) -> Result<Self, InputError> {
        Ok(Self { path: path.to_owned(), rounds: None, _lock: lock(path, "another run is using this folder")? })
    }

    /// For a new run.
    pub fn claim(&self, overwrite: bool) -> Result<(), InputError> {
        let files = RESULTS.into_iter().chain([JOURNAL, ROUNDS]).map(|name| self.path.join(name));
        let hint = match self.journal().exists() {
            true => "add --resume to go on with it, or --overwrite to replace it, or choose another --out",
            false => "choose another --out, or add --overwrite",
        };
        clear(files.chain(self.state_folders()), overwrite).map_err(|error| error.hint(hint))
    }

    pub fn journal(&self) -> PathBuf {
        self.path.join(JOURNAL)
    }

    /// Where the centre's own activities keep their state.
    pub fn office_state(&self) -> PathBuf {
        self.path.join(STATE).join(OFFICE)
    }

    /// Where an agent of `solve` keeps its state.
    pub fn agent_state(&self, agent: usize) -> PathBuf {
        self.path.join(STATE).join(format!("{LAUNCHED_AGENT}{}", agent + 1))
    }

    pub fn state_folders(&self) -> Vec<PathBuf> {
        let entries = self.path.join(STATE).read_dir().into_iter().flatten().flatten();
        let is_ours = |name: &str| name == OFFICE || name.starts_with(LAUNCHED_AGENT);
        entries.filter(|entry| entry.file_name().to_str().is_some_and(is_ours)).map(|entry| entry.path()).collect()
    }

    /// Starts `rounds.jsonl` with the lines of the rounds that are past.
    pub fn start_rounds(&mut self, past: &str) -> Result<(), InputError> {
        let path = self.path.join(ROUNDS);
        write_file(&path, |out| out.write_all(past.as_bytes()))?;
        self.rounds = Some(File::options().append(true).open(&path).map_err(|error| unwritable(&path, &error))?);
        Ok(())
    }

    /// One write for each line, so that a reader never sees half of one.
    pub fn log_round(&mut self, line: &str) -> Result<(), InputError> {
        let Some(rounds) = &mut self.rounds else { return Ok(()) };
        rounds.write_all(format!("{line}\n").as_bytes()).map_err(|error| unwritable(&self.path.join(ROUNDS), &error))
    }

    /// The text of `result.json`, if it is there.
    pub fn result(&self) -> Option<String> {
        fs::read_to_string(self.path.join(RESULT)).ok()
    }

    /// For a resumed run, whose earlier results no longer stand.
    pub fn clear_results(&self) -> Result<(), InputError> {
        clear(RESULTS.map(|name| self.path.join(name)), true)
    }

    pub fn write(
        &self,
        record: &RunRecord,
        outcome: &Outcome,
        constraints: &Names,
        economy: Option<&EconomyView>,
    ) -> Result<(), InputError> {
        self.clear_results()?;
        if outcome.objective.is_some() {
            if !outcome.plans.is_empty() {
                write_lasting(&self.path.join(PLAN), |out| write_plan(&outcome.plans, out))?;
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
        write_lasting(&self.path.join(RESULT), |out| out.write_all(record.json().as_bytes()))
    }

    fn write_table<const N: usize>(
        &self,
        name: &str,
        header: [&str; N],
        mut rows: impl Iterator<Item = [String; N]>,
    ) -> Result<(), InputError> {
        write_lasting(&self.path.join(name), |out| {
            let mut table = csv::Writer::from_writer(out);
            table.write_record(header)?;
            rows.try_for_each(|row| table.write_record(row))?;
            table.flush()
        })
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
