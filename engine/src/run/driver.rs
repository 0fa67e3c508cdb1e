//! The one driver of every run: it holds the clock, shows and stores the rounds, and makes the result.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use counterplan_centre::{Agents, Checkpoint, Journal, Member, Meter, Observer, Past, RunError, Settings};
use counterplan_model::divided::{CentreModel, Sector};
use counterplan_model::economy_view::EconomyView;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Outcome, Round, Sample, Stop};
use counterplan_model::shares::overview;
use counterplan_model::wording::count;
use counterplan_model::{CENTRE, InputError, Names};
use counterplan_report::layout::CENTRES_FOLDER;
use counterplan_report::write_results;
use counterplan_report::{RunRecord, summary};
use counterplan_sector_agent::{Audience, Worker};
use counterplan_shared::progress::{Allotment, RoundLine};
use counterplan_shared::protocol::Responder;

use super::limits::Limits;
use crate::storage::ResultFolder;
use crate::{Ending, RunResult, Watcher};

/// A paced round looks this often whether to stop.
const PACE_STEP: Duration = Duration::from_millis(20);

pub(crate) fn new_id() -> String {
    uuid::Uuid::new_v4().to_string()
}

/// The span that puts a run's id on each line of the log. Its level keeps it on where only warnings are logged.
pub(crate) fn span(run: &str) -> tracing::Span {
    tracing::error_span!("run", id = %run)
}

/// Where a centre or a branch that has its state in `state` keeps what is its own.
pub(crate) fn own_folder(state: &Path) -> PathBuf {
    state.join(CENTRES_FOLDER)
}

/// For the own columns of a centre or a branch that has its state in `state`.
pub(crate) fn worker_maker(state: Option<PathBuf>, earlier: Option<PathBuf>) -> impl Fn(Sector) -> Box<dyn Responder> {
    move |sector| {
        // A branch's own activities have proposals, which the columns that a method adds have not.
        let below = if sector.name == CENTRE { "" } else { "activities" };
        let folder = state.as_ref().map(|state| own_folder(state).join(below));
        Box::new(Worker::new(vec![sector], Audience::Centre).with_state_in(folder.as_deref(), earlier.as_deref()))
    }
}

pub(crate) struct Driver<'a> {
    pub id: String,
    pub limits: Limits,
    pub meter: Meter,
    pub watcher: &'a mut dyn Watcher,
    pub folder: Option<ResultFolder>,
    /// With one, the run can be resumed, and the centre's own columns keep their state in the folder.
    pub journal: Option<Journal>,
    /// Why the files could not be kept up. Nothing is added to them after that.
    pub failure: Option<InputError>,
    /// The time that a resumed run had taken.
    pub earlier_seconds: f64,
    /// The least seconds from one round to the next.
    pub pace: f64,
    /// Whether a live page or a report will show the quotas and prices of the rounds.
    pub keeps_allotments: bool,
    /// The number of central constraints, if the log is to say who shares them.
    pub announces: Option<usize>,
    /// The central constraints, if their sectors' owners have written their files separately. The log shows their shares.
    pub shows_shares_in: Option<Names>,
    /// Whether the computation takes the model as a whole.
    pub undivided: bool,
    /// Whether integer activities are treated as continuous.
    pub relaxes: bool,
    /// The last round that has been shown.
    pub rounds: u64,
    /// As of the last gathering, and 0 before the first. The sectors are those at any depth.
    agents: usize,
    sectors: usize,
    last_round: Instant,
}

impl<'a> Driver<'a> {
    pub fn new(id: String, limits: Limits, meter: Meter, watcher: &'a mut dyn Watcher) -> Self {
        Self {
            id,
            limits,
            meter,
            watcher,
            folder: None,
            journal: None,
            failure: None,
            earlier_seconds: 0.0,
            pace: 0.0,
            keeps_allotments: false,
            announces: None,
            shows_shares_in: None,
            undivided: false,
            relaxes: false,
            rounds: 0,
            agents: 0,
            sectors: 0,
            last_round: Instant::now(),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.limits.start.elapsed().as_secs_f64()
    }

    /// Waits for the agents, and plays the rounds.
    pub fn play(
        &mut self,
        centre: &CentreModel,
        agents: &mut dyn Agents,
        settings: &Settings,
        past: Past,
    ) -> Result<Outcome, RunError> {
        let state = self.folder.as_ref().filter(|_| self.journal.is_some()).map(ResultFolder::state);
        self.rounds = past.rounds;
        let (settings, cancel) =
            (Settings { state: state.as_deref().map(own_folder), ..settings.clone() }, self.limits.cancel());
        counterplan_centre::plan(centre, agents, &worker_maker(state, None), &settings, past, self, &cancel)
    }

    /// `sectors` counts if the members have not told of more.
    pub fn record(
        &self,
        outcome: &Outcome,
        target_gap: f64,
        sectors: usize,
        integers: usize,
        sample: Option<Sample>,
    ) -> RunRecord {
        RunRecord {
            sectors: self.sectors.max(sectors),
            seconds: self.seconds(),
            run: self.id.clone(),
            target_gap,
            agents: self.agents,
            undivided: self.undivided,
            relaxed: Some(self.relaxes),
            relaxed_integers: if self.relaxes { integers } else { 0 },
            sample,
            ..RunRecord::of(outcome)
        }
    }

    /// Writes the result files, if there is a folder. `rows` has the constraints that the outcome refers to.
    pub fn conclude(
        &self,
        record: RunRecord,
        outcome: Outcome,
        rows: &Lp,
        economy: Option<EconomyView>,
    ) -> Result<RunResult, InputError> {
        if let Some(folder) = &self.folder {
            // An undivided run has no course of quotas, but its folder has the same files.
            let progress = || if self.undivided { Default::default() } else { self.meter.progress().lock().clone() };
            let progress = (self.keeps_allotments && !folder.is_recording()).then(progress);
            folder.clear_results()?;
            write_results(&folder.out, &record, &outcome, rows, economy.as_ref(), progress.as_ref())?;
        }
        Ok(RunResult {
            ending: Ending { status: outcome.status, stop: outcome.stop },
            summary: summary(&record, &outcome, rows, economy.as_ref(), self.folder.as_ref().map(ResultFolder::path)),
            json: record.json(),
            record,
            outcome: Some(outcome),
            progress: self.meter.progress().clone(),
            economy,
        })
    }

    /// Without showing it to the watcher.
    pub fn store_round(&mut self, round: &Round) -> RoundLine {
        self.rounds = round.round;
        let line = RoundLine { round: round.clone(), seconds: self.seconds(), traffic: self.meter.note_round(round) };
        if self.folder.is_some() {
            let text = line.json();
            self.note_in_journal(|journal| journal.note_round(round, line.seconds, &text));
            self.note_in_folder(|folder| folder.log_round(&text));
        }
        self.meter.progress().lock().add_round(line.clone());
        line
    }

    pub fn note_in_journal(&mut self, write: impl FnOnce(&mut Journal) -> Result<(), InputError>) {
        let written = self.journal.as_mut().filter(|_| self.failure.is_none()).map(write);
        self.note_failure(written);
    }

    fn note_in_folder(&mut self, write: impl FnOnce(&mut ResultFolder) -> Result<(), InputError>) {
        let written = self.folder.as_mut().filter(|_| self.failure.is_none()).map(write);
        self.note_failure(written);
    }

    fn note_failure(&mut self, written: Option<Result<(), InputError>>) {
        if let Some(Err(error)) = written {
            tracing::error!("{error}; the run stops, so that no round is lost");
            self.failure = Some(error);
        }
    }

    fn announce(&self, members: &[Member], constraints: usize) {
        let (sectors, constraints) = (count(self.sectors, "sector"), count(constraints, "central constraint"));
        let below = match members.iter().filter(|member| member.is_branch()).count() {
            0 => count(self.agents, "agent"),
            branches if branches == self.agents => count(branches, "branch"),
            branches => format!("{} and {}", count(branches, "branch"), count(self.agents - branches, "agent")),
        };
        tracing::info!("{sectors} in {below} share {constraints}");
        if let Some(constraints) = &self.shows_shares_in {
            let sizes = Vec::from_iter(members.iter().map(|member| (&*member.name, member.share_sizes())));
            overview(constraints, &sizes).iter().for_each(|line| tracing::info!("{line}"));
        }
    }
}

impl Observer for Driver<'_> {
    fn gathered(&mut self, members: &[Member]) {
        let is_first = self.agents == 0;
        self.agents = members.iter().filter(|_| !self.undivided).map(|member| member.agent + 1).max().unwrap_or(0);
        self.sectors = members.iter().map(|member| member.sectors().len()).sum();
        match self.announces.filter(|_| !self.undivided) {
            Some(constraints) if is_first => self.announce(members, constraints),
            Some(_) => tracing::info!("every sector has an agent again, and the run goes on"),
            None => {}
        }
        self.journal.iter_mut().for_each(|journal| journal.note_members(members));
        self.note_in_folder(|folder| folder.clear_results());
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.note_in_journal(|journal| journal.note_checkpoint(checkpoint));
    }

    fn round(&mut self, round: &Round) {
        let line = self.store_round(round);
        self.watcher.round(&line);
        while self.last_round.elapsed().as_secs_f64() < self.pace && self.limits.reached().is_none() {
            std::thread::sleep(PACE_STEP.min(Duration::from_secs_f64(self.pace.min(1.0))));
        }
        self.last_round = Instant::now();
    }

    fn wants_allotment(&self, round: u64) -> bool {
        let is_recording = self.folder.as_ref().is_some_and(ResultFolder::is_recording);
        self.keeps_allotments
            && !self.undivided
            && (is_recording || self.meter.progress().lock().wants_allotment(round))
    }

    fn allotment(&mut self, allotment: Allotment) {
        let shared = self.meter.progress().clone();
        let mut progress = shared.lock();
        self.note_in_folder(|folder| folder.record(&allotment, &progress));
        if progress.wants_allotment(allotment.round) {
            progress.add_allotment(allotment);
        }
    }

    fn interruption(&mut self) -> Option<Stop> {
        self.limits.reached().or(self.failure.as_ref().map(|_| Stop::Journal))
    }
}
