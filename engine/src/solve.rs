//! The two ways to run a centre: `solve`, with agents that it launches, and `centre`, with agents that others start.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use counterplan_centre::{History, SMALL_MODEL};
use counterplan_model::branches::Branches;
use counterplan_model::divided::Divided;
use counterplan_model::levels::Level;
use counterplan_model::outcome::Method;
use counterplan_model::shares::{overview, share_sizes};
use counterplan_numerics::interrupt;
use counterplan_shared::fingerprint;

use crate::launch::Orders;
use crate::machine::cores;
use crate::network::{Listening, announce};
use crate::open::{self, GIVEN, Given, Model, Search};
use crate::run::{Background, Launching, Session, flatten_for_integers};
use crate::undivided::integers::HighsRival;
use crate::{Error, Launcher, ModelFiles, RunOptions, RunResult, Selection, Watcher, undivided};

#[derive(Clone, Default)]
pub struct SolveOptions {
    pub files: ModelFiles,
    pub selection: Selection,
    /// There are never more agents than sectors. By default there is one to a core.
    pub agents: Option<NonZeroUsize>,
    pub launcher: Launcher,
    pub run: RunOptions,
}

impl SolveOptions {
    /// Whether nothing in them asks for a dialogue between the centre and the sectors.
    fn wants_only_the_answer(&self) -> bool {
        let RunOptions { terms, official_plan, from, metrics, watch, pace, history, .. } = &self.run;
        let asks = [self.agents.is_some(), terms.method.is_some(), terms.polish, self.files.branches.is_some()];
        let follows = [official_plan.is_some(), from.is_some(), metrics.is_some(), watch.is_some(), pace.is_some()];
        !asks.contains(&true) && !follows.contains(&true) && history.is_empty() && terms.round_deadline.is_none()
    }
}

/// Whether a run can go on with these sectors. One with an official plan is refused later if it cannot.
fn fits(history: &History, model: &Divided) -> bool {
    let top = Level::place(model.clone(), &[]);
    let is_known = |fingerprint: Vec<u8>| history.profiles.iter().any(|profile| profile.fingerprint == fingerprint);
    let mut sectors = top.sectors.iter().filter(|_| !history.profiles.is_empty() && !history.terms.undivided);
    !history.terms.official_plan.is_empty()
        || history.is_of(&top.centre)
            && sectors.all(|sector| is_known(fingerprint::of_sector(history.run(), &sector.lp)))
}

/// Plans on this machine. Unless the options ask for the dialogue, it computes on the undivided model where that is
/// faster. The double gradient method always does.
pub fn solve(options: &SolveOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    solve_opened(options, watcher, |search| Model::select_by(&options.files, &options.selection, search))
}

/// The same for a model in memory. If it has no sectors and nothing asks for any, it stays whole.
pub fn solve_given(given: Given, options: &SolveOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    let files = ModelFiles { model: GIVEN.into(), ..options.files.clone() };
    let (options, is_whole) = (SolveOptions { files, ..options.clone() }, options.wants_only_the_answer());
    solve_opened(&options, watcher, |search| {
        Model::given(given, &options.files, Search { whole_from: is_whole.then_some(0), ..search })
    })
}

fn solve_opened(
    options: &SolveOptions,
    watcher: &mut dyn Watcher,
    open: impl FnOnce(Search) -> Result<Model, Error>,
) -> Result<RunResult, Error> {
    let SolveOptions { files, run, .. } = options;
    if run.terms.method == Some(Method::DoubleGradient) {
        return undivided::double_gradient::solve(files, || open(Search::default()), run, watcher);
    }
    let mut session = Session::begin(run, false)?;
    let history = session.history();
    let is_free = history.map_or(options.wants_only_the_answer(), |history| history.terms.undivided);
    let search = Search {
        whole_from: is_free.then_some(SMALL_MODEL),
        whole_if_integers: is_free && session.keeps_integers(),
        earlier: history.and_then(|history| history.terms.division.as_ref()),
    };
    let Model { mut divided, economy, free_rows, has_owners_files, searched } =
        match session.limits.interrupt().over(|| interrupt::catch(|| session.inputs.during(|| open(search)))) {
            Ok(model) => model?,
            Err(stop) => return session.give_up(stop, watcher),
        };
    if has_owners_files {
        show_shares(&divided);
    }
    if session.method() == Some(Method::FictitiousPlay) && !divided.centre.branches.is_empty() {
        if files.branches.is_some() {
            return Err(Error::usage("fictitious play has two levels, so it takes no --branches"));
        }
        tracing::info!("fictitious play has two levels, so the model's branches are left aside");
        divided.centre.branches = Branches::default();
    }
    let (economy, integers) = (economy.as_ref(), divided.integers());
    let has_integers = session.keeps_integers() && integers > 0;
    if has_integers {
        flatten_for_integers(&mut divided, files)?;
    }
    if searched.is_some() && history.is_some_and(|history| history.terms.division.is_none() && !fits(history, &divided))
    {
        session.start_again(&Level::place(divided.clone(), &[]).centre);
    }
    let history = session.history();
    let agents = options.agents.map(usize::from).or(history.and_then(History::agents)).unwrap_or_else(cores);
    let (whole, sectors) = (run.official_plan.as_ref().map(|_| divided.clone()), divided.sectors.len());
    let is_better_whole = if has_integers { undivided::has_no_useful_division } else { undivided::is_faster };
    let undivided = is_free && (history.is_some() || is_better_whole(&divided));
    let may_race = is_free && cores() > 1 && run.terms.max_rounds.is_none();
    let has_rival =
        has_integers && !undivided && (may_race || session.earlier_folder().is_some_and(HighsRival::ran_in));
    let rival = has_rival.then(|| Box::new(HighsRival::new(&divided)) as _);
    let background = Background { economy, integers, free_rows, sample: files.sample, rival };
    let launching = Some(Launching { agents, undivided, division: searched, whole, has_integers: integers > 0 });
    let (top, session) = if undivided {
        let mut session = session.open(&divided.centre, launching, watcher)?;
        let result =
            session.conduct_undivided(&divided.centre, &background, |driver, settings, history, has_ended| {
                let plan = if has_integers { undivided::integers::plan } else { undivided::plan };
                plan((&divided, &files.model), driver, settings, history, has_ended)
            })?;
        if let Some(result) = result {
            return Ok(result);
        }
        (Level::place(divided, &[]), session)
    } else {
        let top = Level::place(divided, &[]);
        let session = session.open(&top.centre, launching, watcher)?;
        (top, session)
    };
    let orders = Orders::new(agents, sectors, session.driver.folder.as_ref(), run.from.clone());
    let (port, supervisor) =
        options.launcher.launch(&orders, top.sectors, top.branches, session.driver.meter.clone())?;
    session.conduct(&top.centre, &background, port, supervisor)
}

fn show_shares(Divided { centre, sectors }: &Divided) {
    let rows = centre.lp.constraints.positions();
    let sizes = sectors.iter().map(|sector| (&*sector.name, share_sizes(&sector.lp, |name| rows.get(name).copied())));
    overview(&centre.lp.constraints, &Vec::from_iter(sizes)).iter().for_each(|line| tracing::info!("{line}"));
}

pub struct CentreOptions {
    /// A centre.toml. Nothing else of the model is read.
    pub file: PathBuf,
    pub listening: Listening,
    /// It resumes the run in its folder, if there is one.
    pub supervised: bool,
    pub run: RunOptions,
}

pub fn serve_centre(options: &CentreOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    let endpoint = options.listening.check()?;
    let session = Session::begin(&options.run, options.supervised)?;
    let (centre, port) = (session.inputs.during(|| open::centre(&options.file))?, endpoint.open()?);
    let mut session = session.open(&centre, None, watcher)?;
    session.driver.shows_shares_in = Some(centre.lp.constraints.clone());
    announce(&port, &centre)?;
    let limits = session.driver.limits.clone();
    session.conduct(&centre, &Background::default(), port, Box::new(limits))
}
