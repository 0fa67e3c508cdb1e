//! A run's settings: the options that are given, then those of the run that is resumed, then the defaults.

use counterplan_centre::{History, Memory, Settings};
use counterplan_report::official_plan::read_official_plan;
use counterplan_shared::divided::{CentreModel, Divided};
use counterplan_shared::outcome::{Method, Stop, named};

use crate::arguments::{RunOptions, wrong_usage};
use crate::memory::free_memory;

const DEFAULT_GAP: f64 = 1e-6;

/// `model` is the whole model, where this process has it.
pub fn settle(
    options: &RunOptions,
    history: Option<&History>,
    centre: &CentreModel,
    model: Option<&Divided>,
) -> anyhow::Result<Settings> {
    let (terms, earlier) = (&options.terms, history.map(History::settings));
    let asked = terms.method.and_then(|choice| choice.method());
    if let Some((earlier, asked)) =
        earlier.as_ref().map(|earlier| earlier.method).zip(asked).filter(|(earlier, asked)| *earlier != Some(*asked))
    {
        let earlier = earlier.as_ref().map_or("auto".into(), Method::to_string);
        anyhow::bail!("the run began with --method {earlier}, so it cannot go on with {asked}");
    }
    let has_reached_limit = history.and_then(stop_of) == Some(Stop::RoundLimit);
    let mut settings = earlier.unwrap_or(Settings { method: asked, gap: DEFAULT_GAP, ..Settings::default() });
    if let Some(path) = &options.official_plan {
        if settings.method != Some(Method::FictitiousPlay) {
            wrong_usage("--official-plan needs --method fictitious-play");
        }
        if history.is_none() {
            settings.official_plan = read_official_plan(path, centre, model)?;
        }
    }
    Ok(Settings {
        gap: terms.gap.unwrap_or(settings.gap),
        max_rounds: terms.max_rounds.or(settings.max_rounds.filter(|_| !has_reached_limit)),
        polish: terms.polish || settings.polish,
        memory: Memory { bytes: free_memory(), holds_agents: model.is_some() },
        // Where the agents are this process's own and have no folder, a restarted one has no point anyway.
        save_points: model.is_none() || options.out.is_some(),
        ..settings
    })
}

/// Whether the resumed run has written its result, and could get no further with these settings.
pub fn has_ended(history: &History, settings: &Settings) -> bool {
    match stop_of(history) {
        None => history.farewell.is_some(),
        Some(Stop::Precision) => settings.gap <= history.settings().gap,
        Some(Stop::RoundLimit) => settings.round_limit() <= history.past.rounds,
        Some(_) => false,
    }
}

fn stop_of(history: &History) -> Option<Stop> {
    named(&history.farewell.as_ref()?.stopped_by)
}
