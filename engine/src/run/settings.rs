//! A run's settings: the options that are given, then those of the run that is resumed, then the defaults.

use std::collections::BTreeSet;
use std::path::Path;

use counterplan_centre::{History, Memory, Settings, cannot_keep_integers};
use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::formats::official_plan::{self, Official, implied_quotas};
use counterplan_model::formats::{Source, terms};
use counterplan_model::outcome::{Method, Status, Stop, named};
use counterplan_model::tolerance::DEFAULT_GAP;
use counterplan_model::wording::closest;
use counterplan_model::{InputError, limits};
use counterplan_report::RunRecord;
use counterplan_report::tables::read_prices;
use counterplan_shared::pool::PoolFile;
use counterplan_shared::protocol::levels_of;

use super::options::RunOptions;
use super::requests_file;
use crate::machine::{free_memory, threads};
use crate::{Error, ModelFiles};

const ONLY_THE_TOP: &str =
    "quotas and proposals can name only the top level's members and constraints, not those inside a branch";

/// What `solve` has that a separate centre has not.
pub(crate) struct Launching {
    pub agents: usize,
    /// As the journal has it.
    pub strategy: counterplan_proto::stored::Terms,
    /// If a search has found it.
    pub division: Option<counterplan_proto::stored::Division>,
    /// If there is an official plan to check against it.
    pub whole: Option<Divided>,
    /// Whether the model declares any, be they kept whole or relaxed.
    pub has_integers: bool,
}

/// Branch-and-price has two levels. Branches that are part of the model do not change its optimum, and are left aside.
pub(crate) fn flatten_for_integers(model: &mut Divided, files: &ModelFiles) -> Result<(), Error> {
    if files.branches.is_some() {
        return Err(Error::usage(cannot_keep_integers("a run with --branches")));
    }
    if !std::mem::take(&mut model.centre.branches).is_empty() {
        tracing::info!("integers are planned on two levels, so the model's branches are left aside");
    }
    Ok(())
}

/// Refuses a `--from` that is no run's folder, or that `--out` would replace. Tells whether it has proposals.
pub fn check_earlier(from: &Path, out: Option<&Path>) -> Result<bool, InputError> {
    let found = from.canonicalize().map_err(|error| InputError::new(from, format!("cannot be read: {error}")))?;
    if out.and_then(|out| out.canonicalize().ok()) == Some(found) {
        return Err(InputError::new(from, "this is both --from and --out").hint("write the new run to another folder"));
    }
    Ok(!PoolFile::find(from).is_empty())
}

pub fn settle(
    options: &RunOptions,
    history: Option<&History>,
    centre: &CentreModel,
    launching: Option<&Launching>,
) -> Result<Settings, Error> {
    let terms = &options.terms;
    let has_integers = launching.map_or_else(
        || !centre.lp.integers.is_empty() || history.is_some_and(History::may_have_integers),
        |launching| launching.has_integers,
    );
    let settings = match (history.map(History::settings), method(options)?) {
        (Some(earlier), _) if has_integers && terms.integers == Some(!earlier.integers) => {
            let (began, asked) = if earlier.integers { ("whole", "--relax") } else { ("relaxed", "--integers") };
            return Err(Error::usage(format!("this run began with its integers {began}, so {asked} needs a new run")));
        }
        (Some(earlier), Some(Method::Proposals)) if has_integers && earlier.integers => earlier,
        (Some(earlier), Some(asked)) if earlier.method != Some(asked) => {
            return Err(Error::MethodChanged { earlier: earlier.method, asked });
        }
        (Some(earlier), _) => earlier,
        (None, method) => {
            let integers = terms.integers.unwrap_or(true);
            let mut settings = Settings { method, integers, gap: DEFAULT_GAP, ..Settings::default() };
            let whole = launching.and_then(|launching| launching.whole.as_ref());
            let has_branches = whole.is_some_and(|whole| !whole.centre.branches.is_empty());
            take_official_plan(&mut settings, options, centre, whole).map_err(|error| match error {
                Error::Input(error) if has_branches && error.is_unknown_name => error.hint(ONLY_THE_TOP).into(),
                error => error,
            })?;
            if let Some(from) = &options.from {
                take_earlier_run(&mut settings, from, options.out.as_deref(), centre)?;
            }
            settings
        }
    };
    let has_reached_limit = history.and_then(stop_of) == Some(Stop::RoundLimit);
    let settings = Settings {
        gap: terms.gap.unwrap_or(settings.gap),
        max_rounds: terms.max_rounds.or(settings.max_rounds.filter(|_| !has_reached_limit)),
        polish: terms.polish || settings.polish,
        history: if options.history.is_empty() { settings.history } else { options.history.clone() },
        memory: Memory { bytes: free_memory(), holds_agents: launching.is_some() },
        cores: threads(),
        // Where the agents are this process's own and have no folder, a restarted one has no point anyway.
        save_points: launching.is_none() || options.out.is_some(),
        has_fallback: launching.is_some_and(|launching| launching.strategy.chose_dialogue),
        // For a later run that starts from this one.
        hoards: options.out.is_some(),
        ..settings
    };
    match settings.refusal_of_integers().filter(|_| has_integers && settings.integers) {
        Some(refusal) => Err(Error::usage(refusal)),
        None => Ok(settings),
    }
}

/// The central constraints that the patterns of `--history` stand for, in ascending order.
pub fn recorded(patterns: &[String], centre: &CentreModel) -> Result<Vec<usize>, Error> {
    let (names, mut rows) = (Vec::from_iter(centre.lp.constraints.iter()), BTreeSet::new());
    for pattern in patterns {
        let found = terms::positions(pattern, &names);
        if found.is_empty() {
            let hint = closest(pattern, names.iter().copied())
                .map_or("`*` stands for any text".into(), |close| format!("did you mean `{close}`?"));
            return Err(Error::usage(format!("--history: there is no central constraint `{pattern}`; {hint}")));
        }
        rows.extend(found);
    }
    Ok(rows.into_iter().collect())
}

/// An official plan turns `proposals` into the approximation method.
fn method(options: &RunOptions) -> Result<Option<Method>, Error> {
    match (options.terms.method, options.official_plan.is_some()) {
        (Some(Method::Potential), true) => {
            Err(Error::usage("potential cannot start from an --official-plan; the other methods can"))
        }
        (None | Some(Method::Proposals), true) => Ok(Some(Method::Approximation)),
        (method, _) => Ok(method),
    }
}

fn take_official_plan(
    settings: &mut Settings,
    options: &RunOptions,
    centre: &CentreModel,
    whole: Option<&Divided>,
) -> Result<(), Error> {
    let is_play = settings.method == Some(Method::FictitiousPlay);
    let Some(path) = &options.official_plan else {
        if settings.method == Some(Method::Approximation) {
            return Err(Error::usage("the approximation method starts from an --official-plan"));
        }
        return Ok(());
    };
    if let Some(requests) = &options.proposals {
        if is_play {
            return Err(Error::usage("fictitious play takes no --proposals"));
        }
        settings.requests =
            Source::read_within(requests, limits::TABLE_BYTES, |source| requests_file::parse(source, centre))?;
    }
    match (official_plan::read(path, centre, whole)?, whole) {
        (Official::Quotas(quotas), _) => {
            if !centre.ties.is_empty() {
                let cause = "quotas leave the shared activities open, so they may not give a first plan; levels would";
                tracing::warn!("{}", InputError::new(path, cause));
            }
            settings.official_quotas = quotas;
        }
        (Official::Levels(plans), _) if !is_play => settings.official_levels = plans.iter().map(levels_of).collect(),
        (Official::Levels(plans), Some(whole)) => {
            settings.official_quotas = implied_quotas(whole, &plans);
            settings.official_levels = plans.iter().map(levels_of).collect();
        }
        (Official::Levels(_), None) => {
            let cause = "fictitious play starts from quotas, and the centre does not know the sectors' activities";
            return Err(InputError::new(path, cause).hint("give it the columns sector, constraint and quota").into());
        }
    }
    Ok(())
}

fn take_earlier_run(
    settings: &mut Settings,
    from: &Path,
    out: Option<&Path>,
    centre: &CentreModel,
) -> Result<(), Error> {
    if matches!(settings.method, Some(Method::Potential | Method::FictitiousPlay)) {
        let cause = "--from starts from stored proposals, so it goes with --method proposals or approximation";
        return Err(Error::usage(cause));
    }
    check_earlier(from, out)?;
    let (record, folder) = RunRecord::read(from)?;
    if !matches!(record.method.method(), Some(Method::Proposals | Method::Approximation)) {
        let sequel = if settings.method.is_none() { "this run starts afresh" } else { "only its prices are used" };
        tracing::warn!("{} is a run of {}, which stores no proposals, so {sequel}", from.display(), record.method);
        if settings.method.is_none() {
            return Ok(());
        }
    }
    let prices: std::collections::HashMap<String, f64> = read_prices(&folder)?.into_iter().collect();
    if !prices.is_empty() {
        let names = centre.lp.constraints.iter();
        settings.first_prices = names.map(|name| prices.get(name).copied().unwrap_or(0.0)).collect();
    }
    (settings.method, settings.recalls) = (settings.method.or(Some(Method::Proposals)), true);
    Ok(())
}

/// Whether the resumed run has written its result, and could get no further with these settings.
/// Only `solve` can take an optimal run further, as separate agents have closed their folders.
pub fn has_ended(history: &History, settings: &Settings, is_solve: bool) -> bool {
    let is_optimal = history.farewell.as_ref().is_some_and(|farewell| named(&farewell.status) == Some(Status::Optimal));
    let asks_for_more =
        history.past.gap.is_some_and(|gap| gap > settings.gap) || settings.polish && !history.settings().polish;
    match stop_of(history) {
        None if is_optimal && asks_for_more => {
            if !is_solve {
                tracing::warn!("the agents have closed this run, so a new --gap or --polish needs a new one");
            }
            !is_solve
        }
        None => history.farewell.is_some(),
        Some(Stop::Precision) => settings.gap <= history.settings().gap,
        Some(Stop::RoundLimit) => settings.round_limit() <= history.past.rounds,
        Some(_) => false,
    }
}

fn stop_of(history: &History) -> Option<Stop> {
    named(&history.farewell.as_ref()?.stopped_by)
}
