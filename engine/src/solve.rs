//! The story of a `solve`, from the model's file to its result. docs/architecture.md tells it in the same steps.

use std::num::NonZeroUsize;
use std::sync::Arc;

use counterplan_centre::{History, cannot_keep_integers};
use counterplan_economics::double_gradient;
use counterplan_model::InputError;
use counterplan_model::branches::Branches;
use counterplan_model::cancel::Cancelled;
use counterplan_model::divided::Divided;
use counterplan_model::levels::Level;
use counterplan_model::outcome::{Method, Solver, named};
use counterplan_shared::fingerprint;

use crate::launch::Orders;
use crate::machine::{check_room_for, free_memory, threads};
use crate::open::{Dividing, GIVEN, Given, Model};
use crate::portfolio::{Portfolio, Whole, racers_file};
use crate::run::{Background, Launching, OpenSession, Session, flatten_for_integers};
use crate::strategy::{Dialogue, Facts, Strategy, Wish};
use crate::{Error, Launcher, ModelFiles, RunOptions, RunResult, Selection, Watcher};

#[derive(Clone, Default)]
pub struct SolveOptions {
    pub files: ModelFiles,
    pub selection: Selection,
    /// There are never more agents than sectors. By default there is one to a thread.
    pub agents: Option<NonZeroUsize>,
    /// The only one that is to be used, on the undivided model.
    pub solver: Option<Solver>,
    pub launcher: Launcher,
    pub run: RunOptions,
}

/// Plans on this machine, with as many threads as the current `rayon` pool has.
pub fn solve(options: &SolveOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    check_room_for(&options.files.model)?;
    solve_opened(options, watcher, |dividing| Model::select_by(&options.files, &options.selection, dividing))
}

/// The same for a model in memory.
pub fn solve_given(given: Given, options: &SolveOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    let options =
        SolveOptions { files: ModelFiles { model: GIVEN.into(), ..options.files.clone() }, ..options.clone() };
    solve_opened(&options, watcher, |dividing| Model::given(given, &options.files, dividing))
}

fn solve_opened(
    options: &SolveOptions,
    watcher: &mut dyn Watcher,
    open: impl FnOnce(&Dividing) -> Result<Model, Error>,
) -> Result<RunResult, Error> {
    // 1. Read. Sectors are sought only for a dialogue that is asked for.
    let mut session = Session::begin(&options.run, false)?;
    let (wish, earlier) =
        (wish(options, &session), session.history().and_then(|history| history.terms.division.as_ref()));
    let dividing = Dividing {
        seeks: matches!(wish, Wish::Dialogue { .. }) || earlier.is_some(),
        earlier,
        cancel: session.limits.cancel(),
    };
    let mut model = match session.inputs.during(|| open(&dividing)) {
        Err(Error::Cancelled(Cancelled(stop))) => return session.give_up(stop, watcher),
        model => model?,
    };

    // 2. Choose a strategy from the options and the sizes, and open the journal.
    let mut facts = facts(options, wish, &mut session, &mut model)?;
    let mut strategy = Strategy::choose(&facts);
    model.describe(facts.size);
    let Model { divided, economy, free_rows, searched, .. } = model;
    let agents =
        options.agents.map(usize::from).or(session.history().and_then(History::agents)).unwrap_or(facts.threads);
    let (sectors, has_integers) = (divided.sectors.len(), divided.integers() > 0);
    let background = Background { economy, integers: divided.integers(), free_rows, sample: options.files.sample };
    let official = options.run.official_plan.as_ref().map(|_| divided.clone());
    let launching = Launching { agents, strategy: strategy.terms(), division: searched, whole: official, has_integers };
    let converse = |session: &mut OpenSession, top: Level| {
        let orders = Orders::new(agents, sectors, session.driver.folder.as_ref(), options.run.from.clone());
        let (port, supervisor) =
            options.launcher.launch(&orders, top.sectors, top.branches, session.driver.meter.clone())?;
        session.converse_with_launched(&top.centre, port, supervisor)
    };
    if strategy.solvers.is_empty() {
        let top = Level::place(divided, &[]);
        let (centre, mut session) = (top.centre.clone(), session.open(&top.centre, Some(launching), watcher)?);
        tracing::info!("strategy: {strategy}");
        let outcome = converse(&mut session, top);
        return session.finish(&centre, &background, outcome);
    }
    let whole = Arc::new(Whole::new(divided));
    if let Wish::Solver(Solver::DoubleGradient) = facts.wish {
        double_gradient::check_size(whole.lp()).map_err(|cause| InputError::new(&options.files.model, cause))?;
    }
    let mut session = session.open(&whole.divided.centre, Some(launching), watcher)?;
    let mut portfolio = Portfolio::new(whole.clone(), &strategy, &mut session, &options.files.model)?;
    let converse = |session: &mut OpenSession| converse(session, Level::place(whole.divided.clone(), &[]));
    if session.has_ended {
        // Agents that join show whether their models are still the same.
        let outcome = strategy.dialogue.map_or(Ok(None), |_| converse(&mut session));
        return session.finish(&whole.divided.centre, &background, outcome);
    }

    // 3. Where the sizes leave it open, presolve and order the undivided model, and choose again.
    if strategy.needs_probe() {
        facts.probe = portfolio.probe(&strategy, &mut session)?;
        strategy = Strategy::choose(&facts);
        session.note_strategy(strategy.terms());
    }
    tracing::info!("strategy: {strategy}");

    // 4. Run the strategy, and explain a model that has no optimum.
    let outcome = portfolio.run(&strategy, &mut session, |session| converse(session)?.ok_or(Error::UnknownStatus));

    // 5. Store the result, and show it.
    session.finish(&whole.divided.centre, &background, outcome.map(Some))
}

/// A run that is resumed goes on as it began.
fn wish(options: &SolveOptions, session: &Session) -> Wish {
    let RunOptions { terms, official_plan, from, metrics, watch, pace, history, .. } = &options.run;
    let needs_dialogue =
        terms.method.is_some() || terms.polish || official_plan.is_some() || from.is_some() || !history.is_empty();
    let shows_dialogue = options.agents.is_some()
        || metrics.is_some()
        || watch.is_some()
        || pace.is_some()
        || terms.round_deadline.is_some();
    match (session.history().map(|history| &history.terms), options.solver) {
        (Some(began), _) if began.undivided => {
            match began.solvers.iter().map(|name| named(name)).collect::<Vec<_>>()[..] {
                // Its answer is a vertex.
                _ if terms.polish || began.polish => Wish::Solver(Solver::Simplex),
                [Some(solver)] => Wish::Solver(solver),
                _ => Wish::Undivided,
            }
        }
        (Some(began), _) => {
            let is_chosen =
                began.chose_dialogue || session.earlier_folder().is_some_and(|folder| racers_file(folder).exists());
            let dialogue = if is_chosen { Dialogue::Chosen } else { Dialogue::Asked };
            Wish::Dialogue {
                dialogue,
                has_fallback: (is_chosen || !began.solvers.is_empty()) && !terms.polish && !began.polish,
            }
        }
        (None, Some(solver)) => Wish::Solver(solver),
        (None, None) if needs_dialogue || shows_dialogue || options.files.branches.is_some() => {
            Wish::Dialogue { dialogue: Dialogue::Asked, has_fallback: !needs_dialogue }
        }
        (None, None) => Wish::Answer,
    }
}

/// First fits the model to the options, or refuses them.
fn facts(options: &SolveOptions, wish: Wish, session: &mut Session, model: &mut Model) -> Result<Facts, Error> {
    let (files, divided) = (&options.files, &mut model.divided);
    if session.method() == Some(Method::FictitiousPlay) && !divided.centre.branches.is_empty() {
        if files.branches.is_some() {
            return Err(Error::usage("fictitious play has two levels, so it takes no --branches"));
        }
        tracing::info!("fictitious play has two levels, so the model's branches are left aside");
        divided.centre.branches = Branches::default();
    }
    let has_integers = session.keeps_integers() && divided.integers() > 0;
    match wish {
        Wish::Solver(Solver::DoubleGradient) if has_integers => {
            return Err(Error::usage(cannot_keep_integers("the double gradient method")));
        }
        Wish::Solver(solver) if has_integers && solver != Solver::BranchAndCut => {
            return Err(Error::usage(cannot_keep_integers(&format!("the solver {solver}"))));
        }
        _ if has_integers => flatten_for_integers(divided, files)?,
        _ => {}
    }
    if model.searched.is_some()
        && session.history().is_some_and(|history| history.terms.division.is_none() && !fits(history, divided))
    {
        session.start_again(&Level::place(divided.clone(), &[]).centre);
    }
    // Only the dialogue gives each branch its own results.
    let wish = match wish {
        Wish::Answer | Wish::Dialogue { .. } if !divided.centre.branches.is_empty() => {
            Wish::Dialogue { dialogue: Dialogue::Asked, has_fallback: false }
        }
        wish => wish,
    };
    let (has_round_limit, free_memory) = (options.run.terms.max_rounds.is_some(), free_memory());
    let facts = Facts { wish, threads: threads(), free_memory, has_round_limit, has_integers, ..Facts::default() };
    Ok(facts.with_model(divided))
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
