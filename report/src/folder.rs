//! The folder that `--out` names.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use counterplan_model::economy_view::{EconomyView, ProductAccount};
use counterplan_model::formats::model_folder::BRANCHES_FOLDER;
use counterplan_model::formats::output::{unwritable, write_file, write_lasting};
use counterplan_model::formats::result_files::{OWNERS_FILES, PRICES, QUOTAS, RESULT};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Evidence, Outcome, Status};
use counterplan_model::{CENTRE, InputError};
use counterplan_shared::progress::{Allotment, Progress};

use crate::RunRecord;
use crate::claim::{Lock, STATE, clear, lock};
use crate::history::{HISTORY, History, Recording};
use crate::html::{self, REPORT};
pub use crate::layout::{CENTRAL_PROGRAM, CENTRES_FOLDER};
use crate::layout::{ECONOMY_PLAN, ROUNDS, SEATS, centres_parts};
use crate::parts::write_parts;
use crate::tables::{BRANCH_FILES, number, text, write_central_program, write_prices, write_quotas, write_table};

const WEIGHTS: &str = "weights.csv";
const ECONOMY_PRICES: &str = "economy_prices.csv";
const JOURNAL: &str = "journal";
/// `result.json` goes first, and only the report comes after it. So where it is, the rest is too.
const RESULTS: [&str; 9] =
    [RESULT, REPORT, PRICES, QUOTAS, CENTRAL_PROGRAM, WEIGHTS, HISTORY, ECONOMY_PRICES, ECONOMY_PLAN];
/// How an agent's folder is named in a centre's or a branch's state.
pub const LAUNCHED_AGENT: &str = "agent-";

/// The folder of an undivided run's agent.
pub const UNDIVIDED_FOLDER: &str = "undivided";

/// No other centre uses the folder while this lives.
pub struct ResultFolder {
    path: PathBuf,
    rounds: Option<File>,
    recording: Option<Recording>,
    _lock: Lock,
}

impl ResultFolder {
    pub fn lock(path: &Path) -> Result<Self, InputError> {
        Ok(Self {
            path: path.to_owned(),
            rounds: None,
            recording: None,
            _lock: lock(path, "another run is using this folder")?,
        })
    }

    /// For a new run.
    pub fn claim(&self, overwrite: bool) -> Result<(), InputError> {
        let files =
            RESULTS.into_iter().chain(OWNERS_FILES).chain([JOURNAL, ROUNDS, SEATS]).map(|name| self.path.join(name));
        let hint = match self.journal().exists() {
            true => "add --resume to go on with it, or --overwrite to replace it, or choose another --out",
            false => "choose another --out, or add --overwrite",
        };
        let branches: Vec<PathBuf> =
            self.branches().read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        let of_branches = branches.iter().flat_map(|branch| BRANCH_FILES.map(|name| branch.join(name)));
        clear(files.chain(of_branches).chain(self.state_folders()), overwrite).map_err(|error| error.hint(hint))?;
        // These fail unless they are empty.
        branches.into_iter().chain([self.branches()]).for_each(|folder| drop(fs::remove_dir(folder)));
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the branches of `solve` have their folders.
    pub fn branches(&self) -> PathBuf {
        self.path.join(BRANCHES_FOLDER)
    }

    /// Where its agents and branches have theirs for their state.
    pub fn state(&self) -> PathBuf {
        self.path.join(STATE)
    }

    pub fn journal(&self) -> PathBuf {
        self.path.join(JOURNAL)
    }

    pub fn state_folders(&self) -> Vec<PathBuf> {
        let entries = self.path.join(STATE).read_dir().into_iter().flatten().flatten();
        let is_ours =
            |name: &str| [CENTRES_FOLDER, UNDIVIDED_FOLDER].contains(&name) || name.starts_with(LAUNCHED_AGENT);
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

    /// From now on `history.csv` gets every round of these constraints.
    pub fn start_recording(&mut self, constraints: Vec<usize>, past_rounds: u64) -> Result<(), InputError> {
        self.recording = Some(Recording::start(&self.path, constraints, past_rounds)?);
        Ok(())
    }

    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    pub fn record(&mut self, allotment: &Allotment, progress: &Progress) -> Result<(), InputError> {
        let added = self.recording.as_mut().map_or(Ok(()), |recording| recording.add(allotment, progress));
        added.map_err(|error| unwritable(&self.path.join(HISTORY), &error))
    }

    /// The text of `result.json`, if it is there.
    pub fn result(&self) -> Option<String> {
        fs::read_to_string(self.path.join(RESULT)).ok()
    }

    /// For a resumed run, whose earlier results no longer stand.
    pub fn clear_results(&self) -> Result<(), InputError> {
        let parts = OWNERS_FILES.map(|name| centres_parts(&self.path).join(name));
        let results = RESULTS.into_iter().filter(|&name| name != HISTORY || !self.is_recording());
        clear(results.map(|name| self.path.join(name)).chain(parts), true)
    }

    /// `centre` has the constraints that the outcome refers to.
    pub fn write(
        &self,
        record: &RunRecord,
        outcome: &Outcome,
        centre: &Lp,
        economy: Option<&EconomyView>,
        progress: Option<&Progress>,
    ) -> Result<(), InputError> {
        self.clear_results()?;
        // Some sectors may have given their parts of it, even if not all have.
        let evidence = match outcome.status {
            Status::Infeasible => Some(Evidence::Multipliers),
            Status::Unbounded => Some(Evidence::Ray),
            _ => outcome
                .plans
                .iter()
                .any(|part| !part.rows.is_empty() || part.sector != CENTRE && !part.margins.is_empty())
                .then_some(Evidence::Prices),
        };
        write_parts(&centres_parts(&self.path), &outcome.plans, evidence)?;
        if outcome.objective.is_some() {
            write_quotas(&self.path, &outcome.quotas, centre)?;
        }
        if !outcome.central_program.is_empty() {
            write_central_program(&self.path.join(CENTRAL_PROGRAM), &outcome.central_program, centre)?;
        }
        if outcome.bound.is_some() {
            write_prices(&self.path, centre.constraints.iter(), &outcome.prices)?;
        }
        if !outcome.weights.is_empty() {
            let rows = outcome.weights.iter().map(|weight| {
                let name = if weight.proposal.is_empty() { "at the centre's prices" } else { &weight.proposal };
                [text(&weight.sector), text(name), number(Some(weight.weight)), number(Some(weight.contribution))]
            });
            write_table(&self.path.join(WEIGHTS), ["sector", "proposal", "weight", "contribution"], rows)?;
        }
        economy.iter().try_for_each(|economy| self.write_economy(economy))?;
        progress
            .iter()
            .filter(|_| !self.is_recording())
            .try_for_each(|progress| History::write(&self.path, progress))?;
        write_lasting(&self.path.join(RESULT), |out| out.write_all(record.json().as_bytes()))?;
        let plans = if outcome.objective.is_some() { &outcome.plans[..] } else { &[] };
        // The result stands without its report.
        if let Err(error) =
            html::of_run(&self.path, Some(plans)).and_then(|page| html::write(&self.path.join(REPORT), &page))
        {
            tracing::warn!("there is no report: {error}");
        }
        Ok(())
    }

    fn write_economy(&self, economy: &EconomyView) -> Result<(), InputError> {
        let periods = || economy.periods.iter().enumerate();
        if !economy.prices.is_empty() {
            let rows = economy.prices.iter().flat_map(|item| {
                let kind = if item.is_factor { "factor" } else { "product" };
                periods().map(move |(at, period)| {
                    [
                        text(&item.item),
                        kind.into(),
                        text(period),
                        number(Some(item.prices[at])),
                        number(item.discount_rates[at]),
                    ]
                })
            });
            write_table(&self.path.join(ECONOMY_PRICES), ["item", "kind", "period", "price", "discount_rate"], rows)?;
        }
        if !economy.accounts.is_empty() {
            let rows = economy.accounts.iter().flat_map(
                |ProductAccount { product, production, investment, exports, imports }| {
                    periods().map(move |(at, period)| {
                        [text(product), text(period)]
                            .into_iter()
                            .chain([production, investment, exports, imports].map(|flow| number(Some(flow[at]))))
                    })
                },
            );
            write_table(&self.path.join(ECONOMY_PLAN), ProductAccount::COLUMNS, rows)?;
        }
        Ok(())
    }
}
