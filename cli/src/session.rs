//! One run at the centre, for `solve` and `centre` alike: its clock, its log of rounds, and its results.

use std::io::Write;
use std::net::TcpListener;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Context;
use counterplan_centre::{Hub, Memory, Meter, Observer, Sectors, Settings};
use counterplan_economics::Economy;
use counterplan_report::folder::ResultFolder;
use counterplan_report::official_plan::read_official_plan;
use counterplan_report::{RoundLine, RoundTable, RunRecord, summary};
use counterplan_sector_agent::Host;
use counterplan_shared::divided::{CentreModel, Divided};
use counterplan_shared::outcome::{Outcome, Round, Status, Stop};
use counterplan_shared::protocol::Farewell;
use counterplan_shared::wording::count;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::Runtime;
use tracing::span::EnteredSpan;

use crate::arguments::{LogFormat, MethodChoice, RunOptions, wrong_usage};
use crate::logging::{Log, run_span};
use crate::memory::free_memory;
use crate::signals::StopRequest;

pub struct Session<'a> {
    options: &'a RunOptions,
    log: &'a Log,
    run: String,
    start: Instant,
    _span: EnteredSpan,
}

/// A session whose input has been accepted, and whose service is up.
pub struct OpenSession<'a> {
    session: Session<'a>,
    settings: Settings,
    hub: Hub,
    watch: Watch,
    _runtime: Runtime,
}

/// Shows and stores the rounds, and tells the method when to stop.
struct Watch {
    start: Instant,
    time_limit: Option<f64>,
    stop_request: StopRequest,
    meter: Meter,
    /// `None` where rounds are logged as events.
    table: Option<RoundTable>,
    folder: Option<ResultFolder>,
    log_failed: bool,
}

/// One thread carries all streams; the work is done on the main one.
pub fn runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()
}

impl<'a> Session<'a> {
    pub fn begin(options: &'a RunOptions, log: &'a Log) -> Self {
        if options.official_plan.is_some() && options.method != MethodChoice::FictitiousPlay {
            wrong_usage("--official-plan needs --method fictitious-play");
        }
        let run = uuid::Uuid::new_v4().to_string();
        Self { options, log, start: Instant::now(), _span: run_span(&run).entered(), run }
    }

    /// `model` is the whole model, where this process has it.
    pub fn open(
        self,
        centre: &CentreModel,
        model: Option<&Divided>,
        listener: TcpListener,
    ) -> anyhow::Result<OpenSession<'a>> {
        let options = self.options;
        let official_plan =
            options.official_plan.as_ref().map_or(Ok(Vec::new()), |path| read_official_plan(path, centre, model))?;
        let settings = Settings {
            method: options.method.method(),
            gap: options.gap,
            max_rounds: options.max_rounds,
            official_plan,
            polish: options.polish,
            memory: Memory { bytes: free_memory(), holds_agents: model.is_some() },
        };
        // Each agent takes a socket. If the limit cannot be raised, it may still be enough.
        let _ = setrlimit(
            Resource::Nofile,
            Rlimit { current: getrlimit(Resource::Nofile).maximum, ..getrlimit(Resource::Nofile) },
        );
        let runtime = runtime()?;
        let watch = Watch {
            start: self.start,
            time_limit: options.time_limit,
            stop_request: StopRequest::listen(runtime.handle())?,
            meter: Meter::default(),
            table: (self.log.format == LogFormat::Text && !self.log.quiet)
                .then(|| RoundTable::new(self.log.progress.clone())),
            folder: options.out.as_ref().map(|out| ResultFolder::create(out, options.overwrite)).transpose()?,
            log_failed: false,
        };
        let hub = Hub::listen(runtime.handle(), listener, centre, &self.run, watch.meter.clone())?;
        Ok(OpenSession { session: self, settings, hub, watch, _runtime: runtime })
    }
}

/// What only the command knows of the model.
#[derive(Default)]
pub struct Background<'a> {
    pub economy: Option<&'a Economy>,
    pub relaxed_integers: usize,
}

impl OpenSession<'_> {
    /// Waits for the agents, plans, and hands over the results. `casualty` tells of an agent that will never join.
    pub fn conduct(
        mut self,
        centre: &CentreModel,
        background: &Background,
        casualty: impl FnMut() -> Option<anyhow::Error>,
    ) -> anyhow::Result<ExitCode> {
        let result = self.plan(centre, casualty);
        self.watch.table.iter_mut().for_each(RoundTable::finish);
        let farewell = match &result {
            Ok((outcome, _)) => Farewell {
                status: outcome.status.to_string(),
                plan_stands: outcome.objective.is_some(),
                failure: String::new(),
            },
            Err(error) => Farewell { failure: format!("{error:#}"), ..Farewell::default() },
        };
        self.hub.say_farewell(&farewell);
        let code = result.and_then(|(outcome, agents)| self.hand_over(centre, background, &outcome, agents));
        self.hub.close();
        code
    }

    /// The outcome, and the number of agents.
    fn plan(
        &mut self,
        centre: &CentreModel,
        mut casualty: impl FnMut() -> Option<anyhow::Error>,
    ) -> anyhow::Result<(Outcome, usize)> {
        let members = match self.hub.gather(|| self.watch.interruption().map(Ok).or_else(|| casualty().map(Err)))? {
            Ok(members) => members,
            Err(reason) => return Ok((counterplan_centre::stopped_before_start(&self.settings, reason?), 0)),
        };
        let agents = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
        let constraints = count(centre.lp.sides.len(), "central constraint");
        tracing::info!("{} in {} share {constraints}", count(members.len(), "sector"), count(agents, "agent"));

        let mut sectors = Sectors::new(&mut self.hub, members, Host::office);
        Ok((counterplan_centre::plan(centre, &mut sectors, &self.settings, &mut self.watch)?, agents))
    }

    fn hand_over(
        &self,
        centre: &CentreModel,
        background: &Background,
        outcome: &Outcome,
        agents: usize,
    ) -> anyhow::Result<ExitCode> {
        let Session { options, log, run, start, .. } = &self.session;
        let view = background.economy.map(|economy| economy.view(centre, outcome));
        let record = RunRecord {
            sectors: centre.sectors.len(),
            seconds: start.elapsed().as_secs_f64(),
            run: run.clone(),
            target_gap: options.gap,
            agents,
            relaxed_integers: background.relaxed_integers,
            contradictions: view
                .iter()
                .filter(|_| outcome.status == Status::Infeasible)
                .flat_map(|view| view.contradictions.clone())
                .collect(),
            ..RunRecord::of(outcome)
        };
        if let Some(folder) = &self.watch.folder {
            folder.write(&record, outcome, &centre.lp.constraints, view.as_ref())?;
        }
        log.tell(&format!("\n{}", summary(&record, outcome, &centre.lp, view.as_ref(), options.out.as_deref())));
        if options.json {
            std::io::stdout().write_all(record.json().as_bytes()).context("cannot print the result")?;
        }
        Ok(exit_code(outcome.status))
    }
}

pub fn exit_code(status: Status) -> ExitCode {
    ExitCode::from(match status {
        Status::Optimal => 0,
        Status::Infeasible => 3,
        Status::Unbounded => 4,
        Status::Stopped => 5,
    })
}

impl Observer for Watch {
    fn round(&mut self, round: &Round) {
        let line =
            RoundLine { round: round.clone(), seconds: self.start.elapsed().as_secs_f64(), traffic: self.meter.take() };
        match &mut self.table {
            Some(table) => table.show(&line),
            None => tracing::info!(
                round = round.round,
                objective = round.objective,
                bound = round.bound,
                gap = round.gap,
                seconds = line.seconds,
                "round"
            ),
        }
        if let Some(Err(error)) =
            self.folder.as_mut().filter(|_| !self.log_failed).map(|folder| folder.log_round(&line))
        {
            tracing::warn!("{error}; the run goes on without it");
            self.log_failed = true;
        }
    }

    fn interruption(&mut self) -> Option<Stop> {
        let late = self.time_limit.is_some_and(|limit| self.start.elapsed().as_secs_f64() >= limit);
        self.stop_request.is_made().then_some(Stop::Signal).or(late.then_some(Stop::TimeLimit))
    }
}
