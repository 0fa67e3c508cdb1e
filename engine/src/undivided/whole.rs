//! `potential` on the undivided model and on all cores, in a race with the simplex method where that may win.

use std::path::Path;

use crate::storage::UNDIVIDED_FOLDER;
use counterplan_centre::{History, Member, Observer, Settings};
use counterplan_model::InputError;
use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::outcome::{Method, Outcome, Round, Status};
use counterplan_model::wording::count;
use counterplan_sector_agent::{Audience, Worker};

use super::hosted::Hosted;
use super::outcome;
use super::race::Race;
use crate::Error;
use crate::machine::cores;
use crate::run::{Attempt, Driver};

/// Saving a point costs a fifth of a light round, so only now and then is one saved.
const UNSAVED_POINTS: u32 = 7;
/// A border that was too dear for the dialogue foretells heavy fill. Up to this size the simplex method then starts at
/// once, on a core that our presolve and ordering leave idle.
const HEAD_START_ENTRIES: usize = 2_000_000;
/// The one sector, where the user has others.
const WHOLE: &str = "the model";

/// Whether its one sector is all of it. Otherwise the centre has a part, if only of the objective.
pub(super) fn is_whole(Divided { centre: CentreModel { lp, .. }, sectors }: &Divided) -> bool {
    sectors.len() == 1
        && lp.sides.is_empty()
        && lp.bounds.is_empty()
        && lp.constant == 0.0
        && lp.sense == sectors[0].lp.sense
}

pub(super) fn changed(file: &Path) -> Error {
    let error = InputError::new(file, "the model has changed since this run began");
    error.hint("put the earlier model back, or start a new run").into()
}

/// `file` is the model's. If the run `has_ended`, the model is only compared with its history.
pub fn plan(
    (model, file): (&Divided, &Path),
    driver: &mut Driver,
    settings: &Settings,
    history: &History,
    has_ended: bool,
) -> Result<Attempt, Error> {
    let is_whole = is_whole(model);
    let merged = (!is_whole).then(|| model.merge());
    let lp = merged.as_ref().map_or(&model.sectors[0].lp, |merged| &merged.lp);
    let name = if is_whole { model.sectors[0].name.clone() } else { WHOLE.to_owned() };
    let centre = CentreModel::over_one(&name, lp.sense);

    let state = driver.folder.as_ref().map(|folder| folder.state().join(UNDIVIDED_FOLDER));
    let mut worker = Worker::new(Vec::new(), Audience::Centre).with_state_in(state.as_deref(), None).on_all_cores();
    let profile = worker.host_whole(&name, lp, &driver.id);
    if history.profiles.iter().any(|earlier| !profile.matches(earlier)) {
        return Err(changed(file));
    }
    if has_ended {
        return Ok(Attempt::HadEnded);
    }
    tracing::info!("solving the model undivided, on {}", count(cores(), "core"));
    let mut hosted = Hosted {
        worker,
        member: Member::local(name, profile),
        race: Race::new(lp),
        limits: driver.limits.clone(),
        meter: driver.meter.clone(),
        may_give_way: !is_whole,
        has_given_way: false,
        sent: Default::default(),
        plans: Vec::new(),
    };
    if !is_whole && cores() > 1 && lp.matrix.entries() <= HEAD_START_ENTRIES {
        hosted.race.start();
    }
    let settings = Settings { method: Some(Method::Potential), unsaved_points: UNSAVED_POINTS, ..settings.clone() };
    let planned = driver.play(&centre, &mut hosted, &settings, history.past.clone());
    hosted.race.call_off();
    let outcome = match hosted.race.winner.take() {
        Some(proved) if planned.is_err() => {
            tracing::info!("the simplex method has won the race");
            let outcome = outcome::of_simplex(&centre.sectors[0], lp, proved, driver.rounds + 1);
            let Outcome { rounds: round, objective, bound, .. } = outcome;
            driver.round(&Round { round, objective, bound, gap: outcome.gap(), ..Round::default() });
            outcome
        }
        _ if hosted.has_given_way => return Ok(Attempt::GaveWay),
        _ => Outcome { plans: hosted.plans.drain(..).filter(|plan| !plan.is_empty()).collect(), ..planned? },
    };
    Ok(match &merged {
        Some(_) if matches!(outcome.status, Status::Infeasible | Status::Unbounded) => Attempt::GaveWay,
        Some(merged) => Attempt::Concluded(Box::new(outcome::by_sector(model, merged, outcome))),
        None => Attempt::Concluded(Box::new(outcome)),
    })
}
