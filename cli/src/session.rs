//! One run at the centre, for `solve` and `centre` alike: its folder, its service, and its results.

use std::collections::HashMap;
use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Context;
use counterplan_centre::{Access, Admission, Agents, Halt, History, Hub, Journal, Meter, Settings, Vigil};
use counterplan_economics::Economy;
use counterplan_report::folder::{OFFICE, ResultFolder};
use counterplan_report::tables::read_branch_prices;
use counterplan_report::{RoundTable, RunRecord, headlines, summary};
use counterplan_sector_agent::{Audience, Host};
use counterplan_shared::divided::{CENTRE, CentreModel, Divided, Sector};
use counterplan_shared::outcome::{Method, Outcome, Status, Stop, named};
use counterplan_shared::protocol::{Farewell, Responder, welcome};
use counterplan_shared::{InputError, Names};
use tokio::runtime::Runtime;
use tracing::span::EnteredSpan;

use crate::access::{serve_metrics, serve_page};
use crate::arguments::{LogFormat, RunOptions, patience};
use crate::commands::code_of;
use crate::logging::{Log, run_span};
use crate::recorder::{Limits, Recorder};
use crate::settings;
use crate::signals::StopRequest;

/// How long the centre of a run that has ended stays for agents that missed its farewell.
const LINGERING: Duration = Duration::from_secs(2);

pub struct Session<'a> {
    options: &'a RunOptions,
    supervised: bool,
    log: &'a Log,
    run: String,
    start: Instant,
    /// If the run is resumed.
    earlier: Option<(ResultFolder, History)>,
    _span: EnteredSpan,
}

/// A session whose input has been accepted.
pub struct OpenSession<'a> {
    session: Session<'a>,
    settings: Settings,
    history: History,
    /// Whether the run that is resumed can get no further.
    has_ended: bool,
    pub recorder: Recorder,
    runtime: Runtime,
}

/// What only the command knows of the model.
#[derive(Default)]
pub struct Background<'a> {
    pub economy: Option<&'a Economy>,
    pub relaxed_integers: usize,
    pub free_rows: Names,
}

/// What `solve` has that a separate centre has not.
pub struct Launching {
    pub agents: usize,
    /// If there is an official plan to check against it.
    pub whole: Option<Divided>,
}

/// For the activities of a centre or a branch that has its state in `state`.
pub fn office_maker(state: Option<PathBuf>, earlier: Option<PathBuf>) -> impl Fn(Sector) -> Box<dyn Responder> {
    move |sector| {
        // A branch's office for its own activities has proposals, which its office for a method has not.
        let folder =
            state.as_ref().map(|state| state.join(OFFICE).join(if sector.name == CENTRE { "" } else { "activities" }));
        Box::new(Host::new(vec![sector], Audience::Centre).with_state_in(folder.as_deref(), earlier.as_deref()))
    }
}

/// One thread carries all streams; the work is done on the main one.
pub fn runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()
}

impl<'a> Session<'a> {
    pub fn begin(options: &'a RunOptions, supervised: bool, log: &'a Log) -> Result<Self, InputError> {
        let start = Instant::now();
        settings::protect(options.official_plan.as_deref(), options)?;
        let folder =
            options.out.as_deref().filter(|_| options.resume || supervised).map(ResultFolder::lock).transpose()?;
        let folder = folder.filter(|folder| folder.journal().exists());
        let earlier =
            folder.map(|folder| History::read(&folder.journal()).map(|history| (folder, history))).transpose()?;
        let run =
            earlier.as_ref().map_or_else(|| uuid::Uuid::new_v4().to_string(), |(_, history)| history.run().to_owned());
        let span = run_span(&run).entered();
        if options.resume && earlier.is_none() {
            tracing::warn!("there is no journal in --out, so this is a new run");
        }
        Ok(Self { options, supervised, log, run, start, earlier, _span: span })
    }

    /// The number of agents that `solve` had started in the run that is resumed.
    pub fn earlier_agents(&self) -> Option<usize> {
        self.earlier.as_ref()?.1.agents()
    }

    /// The one that is asked for, or else that of the run that is resumed.
    pub fn method(&self) -> Option<Method> {
        let asked = self.options.terms.method.and_then(|choice| choice.method());
        asked.or_else(|| self.earlier.as_ref()?.1.settings().method)
    }

    pub fn open(mut self, centre: &CentreModel, launching: Option<Launching>) -> anyhow::Result<OpenSession<'a>> {
        let (options, (folder, history)) = (self.options, self.earlier.take().unzip());
        if let Some((folder, _)) = folder.as_ref().zip(history.as_ref()).filter(|(_, history)| !history.is_of(centre)) {
            let error =
                InputError::new(&folder.journal(), "the centre's part of the model has changed since this run began");
            return Err(error.hint("put the earlier model back, or start a new run").into());
        }
        let settings = settings::settle(options, history.as_ref(), centre, launching.as_ref())?;
        let agents = launching.map(|launching| launching.agents);
        let has_result = folder.as_ref().is_some_and(|folder| folder.result().is_some());
        let has_ended = has_result
            && history.as_ref().is_some_and(|history| settings::has_ended(history, &settings, agents.is_some()));
        let (runtime, meter) = (runtime()?, Meter::default());
        let stop_request = StopRequest::listen(runtime.handle())?;
        serve_metrics(options.metrics.as_deref(), &meter, runtime.handle())?;
        let mut progress = meter.board().post();
        (progress.run, progress.constraints) = (self.run.clone(), centre.lp.constraints.clone().into());
        let past_rounds = history.iter().flat_map(|history| history.round_lines.lines());
        past_rounds.flat_map(serde_json::from_str).for_each(|line| progress.add_round(line));
        drop(progress);
        serve_page(options.watch.as_deref(), meter.board())?;
        let folder = match (folder, &options.out) {
            (None, Some(out)) => {
                Some(ResultFolder::lock(out).and_then(|folder| folder.claim(options.overwrite).map(|()| folder))?)
            }
            (folder, _) => folder,
        };
        let with_journal = |mut folder: ResultFolder| {
            let mut journal =
                Journal::open(&folder.journal(), history.as_ref(), &self.run, centre, &settings, agents.unwrap_or(0))?;
            history
                .iter()
                .filter(|_| has_ended)
                .flat_map(|history| &history.farewell)
                .try_for_each(|farewell| journal.note_ending(farewell))?;
            folder.start_rounds(history.as_ref().map_or("", |history| &history.round_lines))?;
            Ok::<_, InputError>((folder, journal))
        };
        let recorder = Recorder {
            limits: Limits { start: self.start, time_limit: options.terms.time_limit, stop_request },
            earlier_seconds: history.as_ref().map_or(0.0, |history| history.seconds),
            constraints: centre.lp.sides.len(),
            meter,
            table: (self.log.format == LogFormat::Text && !self.log.quiet)
                .then(|| RoundTable::new(self.log.progress.clone())),
            files: folder.map(with_journal).transpose()?,
            failure: None,
            agents: 0,
            sectors: 0,
            pace: (options.pace.unwrap_or(0.0), Instant::now()),
            keeps_allotments: options.watch.is_some() || options.out.is_some(),
        };
        if let Some(history) = history.as_ref().filter(|_| !has_ended) {
            tracing::info!("resuming after round {}", history.past.rounds);
        }
        Ok(OpenSession { session: self, settings, history: history.unwrap_or_default(), has_ended, recorder, runtime })
    }
}

impl OpenSession<'_> {
    pub fn folder(&self) -> Option<&ResultFolder> {
        self.recorder.files.as_ref().map(|(folder, _)| folder)
    }

    /// Waits for the agents, plans, and hands over the results.
    pub fn conduct(
        mut self,
        centre: &CentreModel,
        background: &Background,
        door: (TcpListener, Access),
        vigil: Box<dyn Vigil>,
    ) -> anyhow::Result<ExitCode> {
        let History { profiles, past, farewell, .. } = std::mem::take(&mut self.history);
        let admission = Admission {
            sectors: centre.sectors.clone(),
            welcome: welcome(&self.session.run, centre),
            methods: self.settings.required_methods(),
            profiles,
        };
        let (waiting, meter) = ((vigil, patience(self.session.options.terms.wait)), self.recorder.meter.clone());
        let is_solve = matches!(door.1, Access::Secret(_));
        let mut hub = Hub::listen(self.runtime.handle(), door, admission, waiting, meter)?;
        if let Some(farewell) = farewell.filter(|_| self.has_ended) {
            // The agents of `solve` are at hand, and joining shows whether their models are still the same.
            if is_solve && let Err(Halt::Failed(error)) = hub.gather() {
                return Err(error.into());
            }
            hub.close(farewell.clone(), if is_solve { Duration::ZERO } else { LINGERING });
            self.retell("this run has ended already")?;
            return exit_code(&farewell, self.session.supervised);
        }
        let office = office_maker(self.folder().map(ResultFolder::state), None);
        let outcome = counterplan_centre::plan(centre, &mut hub, &office, &self.settings, past, &mut self.recorder);
        self.recorder.table.iter_mut().for_each(RoundTable::finish);
        let result = outcome.map_err(anyhow::Error::from).and_then(|mut outcome| {
            outcome.price_free_rows(&background.free_rows);
            self.hand_over(centre, background, &outcome)
        });
        let failed = |error| Farewell { failure: format!("{error:#}"), ..Farewell::default() };
        hub.close(result.as_ref().map_or_else(failed, Farewell::clone), Duration::ZERO);
        let board = self.recorder.meter.board();
        if let Err(error) = &result {
            board.post().ending = Some((None, format!("{error:#}")));
        }
        board.linger();
        exit_code(&result?, self.session.supervised)
    }

    fn hand_over(
        &mut self,
        centre: &CentreModel,
        background: &Background,
        outcome: &Outcome,
    ) -> anyhow::Result<Farewell> {
        let Session { options, log, run, .. } = &self.session;
        let view = background.economy.map(|economy| {
            let of_branches =
                self.folder().and_then(|folder| read_branch_prices(folder.path()).ok()).unwrap_or_default();
            let central = centre.lp.constraints.iter().zip(&outcome.prices);
            let prices: HashMap<&str, &f64> =
                central.chain(of_branches.iter().map(|(name, price)| (name.as_str(), price))).collect();
            economy.view(|name| prices.get(name).map(|price| **price), outcome)
        });
        let contradictions =
            view.iter().filter(|_| outcome.status == Status::Infeasible).flat_map(|view| view.contradictions.clone());
        let record = RunRecord {
            sectors: self.recorder.sectors.max(centre.sectors.len()),
            seconds: self.recorder.seconds(),
            run: run.clone(),
            target_gap: self.settings.gap,
            agents: self.recorder.agents,
            relaxed_integers: background.relaxed_integers,
            contradictions: contradictions.collect(),
            ..RunRecord::of(outcome)
        };
        self.recorder.meter.board().post().ending = Some((Some(outcome.status), headlines(&record).join("\n")));
        let farewell = Farewell {
            status: outcome.status.to_string(),
            plan_stands: outcome.objective.is_some(),
            stopped_by: outcome.stop.as_ref().map(Stop::to_string).unwrap_or_default(),
            failure: String::new(),
        };
        if self.folder().is_some_and(|folder| folder.result().is_some()) {
            return self.retell("the run could not go on, so the result of its last stop stands").map(|()| farewell);
        }
        if let Some(folder) = self.folder() {
            let progress = self.recorder.meter.board().post().clone();
            let written = folder.write(&record, outcome, &centre.lp, view.as_ref(), Some(&progress));
            written.map_err(|error| error.hint("the journal is whole; once this is mended, --resume goes on"))?;
            if outcome.stop.is_none() {
                folder.state_folders().iter().for_each(|state| Host::tidy(state));
            }
        }
        self.recorder.store(|_, journal| journal.note_ending(&farewell));
        log.tell(&format!("\n{}", summary(&record, outcome, &centre.lp, view.as_ref(), options.out.as_deref())));
        self.print(&record.json()).map(|()| farewell)
    }

    /// The result that is in the folder.
    fn retell(&self, reason: &str) -> anyhow::Result<()> {
        let Some(folder) = self.folder() else { return Ok(()) };
        let (record, _) = RunRecord::read(folder.path())?;
        tracing::info!("{reason}");
        self.session.log.tell(&headlines(&record).join("\n"));
        self.print(&folder.result().unwrap_or_default())
    }

    fn print(&self, result: &str) -> anyhow::Result<()> {
        let text = if self.session.options.json { result } else { "" };
        std::io::stdout().write_all(text.as_bytes()).context("cannot print the result")
    }
}

/// A supervisor starts a process again unless it exits with 0.
pub fn exit_code(farewell: &Farewell, supervised: bool) -> anyhow::Result<ExitCode> {
    let status = named(&farewell.status).context("the run ended with an unknown status")?;
    let is_final = supervised && !named(&farewell.stopped_by).is_some_and(Stop::is_mishap);
    Ok(if is_final { ExitCode::SUCCESS } else { code_of(status) })
}
