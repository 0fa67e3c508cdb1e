//! A run of `solve` or `centre`, new or resumed: its folder, its journal, its server, and its farewell.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use counterplan_centre::{Admission, Agents, Halt, History, Journal, Meter, Server, Settings, Supervisor};
use counterplan_economics::Economy;
use counterplan_model::divided::CentreModel;
use counterplan_model::economy_view::EconomyView;
use counterplan_model::formats::output::Inputs;
use counterplan_model::formats::result_files::OWNERS_FILES;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Method, Outcome, Sample, Status, Stop};
use counterplan_model::tolerance::DEFAULT_GAP;
use counterplan_model::wording::list;
use counterplan_model::{InputError, Names};
use counterplan_proto::stored;
use counterplan_report::live::Serving;
use counterplan_report::tables::read_branch_prices;
use counterplan_report::{RunRecord, headlines};
use counterplan_sector_agent::Worker;
use counterplan_shared::protocol::{Farewell, Welcome, stopped, welcome};
use counterplan_shared::token::new_token;
use tokio::runtime::Runtime;
use tracing::span::EnteredSpan;

use super::driver::{Driver, new_id, span};
use super::limits::Limits;
use super::options::RunOptions;
use super::settings::{self, Launching};
use crate::network::{Port, runtime, seat_log};
use crate::storage::ResultFolder;
use crate::{Error, RunResult, Watcher};

/// How long the centre of a run that has ended stays for agents that missed its farewell. They try every 3 s at least.
const LINGERING: Duration = Duration::from_secs(4);

const ENDED: &str = "this run has ended already, and its result is for the models that the sectors had then";

pub(crate) struct Session<'a> {
    options: &'a RunOptions,
    supervised: bool,
    id: String,
    pub limits: Limits,
    /// The files of the model are added to these.
    pub inputs: Inputs,
    /// If the run is resumed.
    earlier: Option<(ResultFolder, History)>,
    span: EnteredSpan,
}

/// A session whose input has been accepted.
pub(crate) struct OpenSession<'a> {
    options: &'a RunOptions,
    supervised: bool,
    pub settings: Settings,
    pub history: History,
    /// Whether the run that is resumed can get no further.
    pub has_ended: bool,
    pub driver: Driver<'a>,
    runtime: Runtime,
    _page: Option<Serving>,
    _span: EnteredSpan,
}

/// What only `solve` knows of the model.
#[derive(Default)]
pub(crate) struct Background {
    pub economy: Option<Economy>,
    /// The number of its integer activities.
    pub integers: usize,
    pub free_rows: Names,
    pub sample: Option<Sample>,
}

impl<'a> Session<'a> {
    /// Starts the clock. A `supervised` run is resumed if it can be.
    pub fn begin(options: &'a RunOptions, supervised: bool) -> Result<Self, Error> {
        let limits = Limits::new(Instant::now(), options.terms.time_limit, &options.stop);
        let inputs = Inputs::default();
        let out = options.out.as_deref().filter(|_| options.resume || supervised);
        let folder = out.map(|out| ResultFolder::lock(out, &inputs)).transpose()?;
        let folder = folder.filter(|folder| folder.journal().exists());
        let earlier =
            folder.map(|folder| History::read(&folder.journal()).map(|history| (folder, history))).transpose()?;
        let id = earlier.as_ref().map_or_else(new_id, |(_, history)| history.run().to_owned());
        let span = span(&id).entered();
        if options.resume && earlier.is_none() {
            tracing::warn!("there is no journal in --out, so this is a new run");
        }
        Ok(Self { options, supervised, id, limits, inputs, earlier, span })
    }

    /// Whether integer activities take whole values. A run that is resumed goes on as it began.
    pub fn keeps_integers(&self) -> bool {
        self.history().map_or(self.options.terms.integers.unwrap_or(true), |history| history.terms.integers)
    }

    /// Of the run that is resumed.
    pub fn earlier_folder(&self) -> Option<&ResultFolder> {
        self.earlier.as_ref().map(|(folder, _)| folder)
    }

    /// Of the run that is resumed.
    pub fn history(&self) -> Option<&History> {
        self.earlier.as_ref().map(|(_, history)| history)
    }

    /// For a resumed run whose journal lacks the division that a search found, if the search has now found another.
    pub fn start_again(&mut self, centre: &CentreModel) {
        if let Some((_, history)) = &mut self.earlier {
            tracing::warn!(
                "the journal does not fit the sectors that are found now, so the run starts again from the beginning"
            );
            history.start_again(centre);
        }
    }

    /// The one that is asked for, or else that of the run that is resumed.
    pub fn method(&self) -> Option<Method> {
        self.options.terms.method.or_else(|| self.earlier.as_ref()?.1.settings().method)
    }

    /// For a run that was stopped before it had its sectors. A resumed one keeps its files.
    pub fn give_up(self, stop: Stop, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
        tracing::warn!("the run was stopped in the search for its sectors");
        let (method, terms) = (self.method().unwrap_or(Method::Potential), &self.options.terms);
        let relaxes = !self.keeps_integers();
        let mut driver = Driver::new(self.id, self.limits, Meter::default(), watcher);
        driver.relaxes = relaxes;
        if let Some(out) = self.options.out.as_deref().filter(|_| self.earlier.is_none()) {
            driver.folder.insert(claim(out, self.options, &self.inputs, true)?).start_rounds("")?;
        }
        let outcome = Outcome { stop: Some(stop), ..Outcome::of(Status::Stopped, method, 0) };
        let record = driver.record(&outcome, terms.gap.unwrap_or(DEFAULT_GAP), 0, 0, None);
        let result = driver.conclude(record, outcome, &Lp::default(), None)?;
        driver.watcher.result(&result).map(|()| result)
    }

    pub fn open(
        self,
        centre: &CentreModel,
        launching: Option<Launching>,
        watcher: &'a mut dyn Watcher,
    ) -> Result<OpenSession<'a>, Error> {
        let Self { options, supervised, id, limits, inputs, earlier, span } = self;
        let (mut folder, earlier) = earlier.unzip();
        let journal = folder.as_ref().map(ResultFolder::journal).unwrap_or_default();
        let refuse = |cause, hint| Err(InputError::new(&journal, cause).hint(hint).into());
        if earlier.as_ref().is_some_and(|history| !history.is_of(centre)) {
            let cause = "the centre's part of the model has changed since this run began";
            return refuse(cause, "put the earlier model back, or start a new run");
        }
        let settings = inputs.during(|| settings::settle(options, earlier.as_ref(), centre, launching.as_ref()))?;
        let undivided = launching.as_ref().is_some_and(|launching| launching.strategy.undivided);
        if undivided && !settings.history.is_empty() {
            return Err(Error::usage("this run computes on the undivided model, so it has no quotas for --history"));
        }
        let recorded = settings::recorded(&settings.history, centre)?;
        if earlier.as_ref().is_some_and(|history| history.terms.undivided != undivided) {
            let cause = "this run computes on the undivided model, which a centre has not";
            return refuse(cause, "go on with `counterplan solve --resume`");
        }
        let (is_resumed, history) = (earlier.is_some(), earlier.unwrap_or_default());
        let agents = launching.as_ref().map(|launching| launching.agents);
        let terms = launching.map(|Launching { strategy, division, .. }| stored::Terms { division, ..strategy });
        let has_ended = folder.as_ref().is_some_and(|folder| folder.result_of(&id).is_some())
            && settings::has_ended(&history, &settings, agents.is_some());

        let runtime = runtime()?;
        let mut driver = Driver::new(id, limits, Meter::default(), watcher);
        driver.earlier_seconds = history.seconds;
        (driver.undivided, driver.relaxes) = (undivided, !settings.integers);
        driver.rounds = history.past.rounds;
        driver.pace = options.pace.unwrap_or(0.0);
        driver.keeps_allotments = options.watch.is_some() || options.out.is_some() || options.will_report;
        driver.announces = Some(centre.lp.sides.len());
        options.stop.heed();
        let mut progress = driver.meter.progress().lock();
        (progress.run, progress.constraints) = (driver.id.clone(), centre.lp.constraints.clone().into());
        history.round_lines.lines().flat_map(serde_json::from_str).for_each(|line| progress.add_round(line));
        drop(progress);
        options.metrics.iter().try_for_each(|metrics| metrics.serve(&driver.meter, runtime.handle()))?;
        let page_token =
            Some(history.terms.page_token.clone()).filter(|token| !token.is_empty()).unwrap_or_else(new_token);
        let page = options.watch.as_ref().map(|page| page.serve(driver.meter.progress(), &page_token)).transpose()?;

        if let (None, Some(out)) = (&folder, &options.out) {
            folder = Some(claim(out, options, &inputs, agents.is_some())?);
        }
        if let Some(folder) = &mut folder {
            let (run, agents) = (driver.id.clone(), agents.unwrap_or(0) as u64);
            let terms = stored::Terms { run, agents, page_token, ..terms.unwrap_or_default() };
            let open = |path: &Path| Journal::open(path, is_resumed.then_some(&history), centre, &settings, terms);
            let journal = driver.journal.insert(folder.open_journal(open)?);
            history.farewell.iter().filter(|_| has_ended).try_for_each(|farewell| journal.note_ending(farewell))?;
            folder.start_rounds(&history.round_lines)?;
            if !recorded.is_empty() && !has_ended {
                folder.start_recording(recorded, history.past.rounds)?;
            }
        }
        driver.folder = folder;
        if is_resumed && !has_ended {
            tracing::info!("resuming after round {}", history.past.rounds);
        }
        Ok(OpenSession { options, supervised, settings, history, has_ended, driver, runtime, _page: page, _span: span })
    }
}

/// For a new run. With `--resume` it may take the place of one that [`Session::give_up`] ended.
/// A run that has all the models takes no folder in which a separate agent has left its plan.
fn claim(out: &Path, options: &RunOptions, inputs: &Inputs, has_all: bool) -> Result<ResultFolder, InputError> {
    let folder = ResultFolder::lock(out, inputs)?;
    let never_began = options.resume && RunRecord::read(out).is_ok_and(|(record, _)| record.sectors == 0);
    folder.claim(if has_all { &OWNERS_FILES } else { &[] }, options.overwrite || never_began).map(|()| folder)
}

impl OpenSession<'_> {
    pub fn note_strategy(&mut self, strategy: stored::Terms) {
        (self.driver.undivided, self.settings.has_fallback) = (strategy.undivided, strategy.chose_dialogue);
        self.driver.note_in_journal(|journal| journal.note_strategy(strategy));
    }

    /// The solvers of the undivided model take over.
    pub fn leave_dialogue(&mut self, strategy: stored::Terms) {
        self.note_strategy(stored::Terms { undivided: true, chose_dialogue: false, ..strategy });
        self.history.forget_members(self.driver.rounds);
    }

    fn listen(&mut self, centre: &CentreModel, port: Port, supervisor: Box<dyn Supervisor>) -> Result<Server, Error> {
        let admission = Admission {
            sectors: centre.sectors.clone(),
            welcome: Welcome { agenda: Some(self.settings.agenda()), ..welcome(&self.driver.id, centre) },
            methods: self.settings.required_methods(),
            profiles: std::mem::take(&mut self.history.profiles),
            seats: seat_log(self.driver.folder.as_ref().map(|folder| &folder.out)),
        };
        let waiting = (supervisor, self.driver.limits.patience(&self.options.terms));
        Server::listen(self.runtime.handle(), port, admission, waiting, self.driver.meter.clone())
            .map_err(Error::cannot("listen"))
    }

    fn play(&mut self, centre: &CentreModel, server: &mut Server) -> Result<Option<Outcome>, Error> {
        Ok(Some(self.driver.play(centre, server, &self.settings, std::mem::take(&mut self.history.past))?))
    }

    /// The dialogue of `solve`. Its agents are sent home before the result is stored. `None` if the run had ended.
    pub fn converse_with_launched(
        &mut self,
        centre: &CentreModel,
        port: Port,
        supervisor: Box<dyn Supervisor>,
    ) -> Result<Option<Outcome>, Error> {
        let mut server = self.listen(centre, port, supervisor)?;
        let outcome = match self.has_ended.then(|| server.gather(&self.driver.limits.cancel())) {
            None => self.play(centre, &mut server),
            Some(Err(Halt::Failed(error))) => Err(error.into()),
            Some(_) => Ok(None),
        };
        let changed = server.close(stopped(None), Duration::ZERO);
        match outcome? {
            None => Ok(self.refuse_changed(changed, "ended").map(|()| None)?),
            outcome => Ok(outcome),
        }
    }

    /// Stores and shows the outcome of `solve`. Without one, the run had ended, and its result is told again.
    pub fn finish(
        mut self,
        centre: &CentreModel,
        background: &Background,
        outcome: Result<Option<Outcome>, Error>,
    ) -> Result<RunResult, Error> {
        let result = self.conclude(centre, background, outcome).map(|(_, result)| result);
        self.part(result)
    }

    /// The whole run of a separate centre. Its agents hear of the end once the result is stored.
    pub fn serve(mut self, centre: &CentreModel, port: Port) -> Result<RunResult, Error> {
        let (mut server, background) =
            (self.listen(centre, port, Box::new(self.driver.limits.clone()))?, Background::default());
        if let Some(farewell) = self.history.farewell.clone().filter(|_| self.has_ended) {
            self.refuse_changed(server.close(farewell, LINGERING), "ended")?;
            return Ok(self.conclude(centre, &background, Ok(None))?.1);
        }
        let outcome = self.play(centre, &mut server);
        let (farewell, result) = match self.conclude(centre, &background, outcome) {
            Ok((farewell, result)) => (farewell, Ok(result)),
            Err(error) => (Farewell { failure: error.for_others(), ..Farewell::default() }, Err(error)),
        };
        let changed = server.close(farewell, Duration::ZERO);
        // A supervised run would pass for done when it has waited until its limit.
        let changed = if self.supervised { changed } else { Vec::new() };
        self.part(result.and_then(|result| Ok(self.refuse_changed(changed, "began").map(|()| result)?)))
    }

    /// Lets those who watch see the ending.
    fn part(&self, result: Result<RunResult, Error>) -> Result<RunResult, Error> {
        if let Err(error) = &result {
            self.driver.meter.progress().lock().ending = Some((None, error.for_others()));
        }
        self.driver.meter.progress().linger();
        result
    }

    fn refuse_changed(&self, sectors: Vec<String>, since: &str) -> Result<(), InputError> {
        if sectors.is_empty() {
            return Ok(());
        }
        let cause = format!("the model of {} has changed since this run {since}", list(sectors));
        Err(InputError::new(self.options.out.as_deref().unwrap_or(Path::new("")), cause)
            .hint("its result is for the earlier model; start a new run, with new --out folders"))
    }

    fn conclude(
        &mut self,
        centre: &CentreModel,
        background: &Background,
        outcome: Result<Option<Outcome>, Error>,
    ) -> Result<(Farewell, RunResult), Error> {
        self.driver.watcher.end_rounds();
        let Some(mut outcome) = outcome? else {
            let farewell = self.history.farewell.clone().unwrap_or_default();
            return self.retell(ENDED, &farewell).map(|result| (farewell, result));
        };
        outcome.price_free_rows(&background.free_rows);
        let view = background.economy.as_ref().map(|economy| self.view(economy, centre, &outcome));
        let &Background { integers, sample, .. } = background;
        let mut record = self.driver.record(&outcome, self.settings.gap, centre.sectors.len(), integers, sample);
        if let Some(view) = view.as_ref().filter(|_| outcome.status == Status::Infeasible) {
            record.contradictions.clone_from(&view.contradictions);
        }
        self.driver.meter.progress().lock().ending = Some((Some(outcome.status), headlines(&record).join("\n")));
        let farewell = Farewell {
            status: outcome.status.to_string(),
            plan_stands: outcome.objective.is_some(),
            stopped_by: outcome.stop.as_ref().map(Stop::to_string).unwrap_or_default(),
            failure: String::new(),
        };
        if self.driver.folder.as_ref().is_some_and(|folder| folder.result_of(&self.driver.id).is_some()) {
            let result = self.retell("the run could not go on, so the result of its last stop stands", &farewell)?;
            return Ok((farewell, result));
        }
        let result = self.driver.conclude(record, outcome, &centre.lp, view);
        let result =
            result.map_err(|error| error.hint("the journal is whole; once this is mended, --resume goes on"))?;
        if result.ending.stop.is_none() {
            self.driver.folder.iter().flat_map(ResultFolder::state_folders).for_each(|state| Worker::tidy(&state));
        }
        self.driver.note_in_journal(|journal| journal.note_ending(&farewell));
        self.driver.watcher.result(&result)?;
        Ok((farewell, result))
    }

    /// The outcome in the economy's own terms. The branches have left their prices in the folder.
    fn view(&self, economy: &Economy, centre: &CentreModel, outcome: &Outcome) -> EconomyView {
        let of_branches = self.driver.folder.as_ref().and_then(|folder| read_branch_prices(folder.path()).ok());
        let of_branches = of_branches.iter().flatten().map(|(name, price)| (name.as_str(), price));
        let prices: HashMap<&str, &f64> =
            centre.lp.constraints.iter().zip(&outcome.prices).chain(of_branches).collect();
        economy.view(|name| prices.get(name).map(|price| **price), outcome)
    }

    /// The result that is in the folder.
    fn retell(&mut self, reason: &str, farewell: &Farewell) -> Result<RunResult, Error> {
        let folder = self.driver.folder.as_ref().expect("only a run with a folder has an earlier result");
        let (record, json) = (RunRecord::read(folder.path())?.0, folder.result_of(&self.driver.id).unwrap_or_default());
        tracing::info!("{reason}");
        let summary = headlines(&record).join("\n");
        let (progress, economy) = (self.driver.meter.progress().clone(), None);
        let result =
            RunResult { ending: farewell.try_into()?, record, json, summary, outcome: None, progress, economy };
        self.driver.watcher.result(&result).map(|()| result)
    }
}
