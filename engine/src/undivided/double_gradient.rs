//! A run of Frisch's double gradient method, on the undivided model and in this thread.

use std::time::Instant;

use counterplan_centre::{Meter, cannot_keep_integers};
use counterplan_economics::double_gradient::{self, DEFAULT_ROUNDS};
use counterplan_model::InputError;
use counterplan_model::formats::output::Inputs;
use counterplan_model::outcome::{Round, Stop, Traffic};
use counterplan_model::tolerance::DEFAULT_GAP;

use super::outcome;
use crate::open::Model;
use crate::run::{Driver, claim, new_id};
use crate::{Error, Limits, ModelFiles, RoundLine, RunOptions, RunResult, Watcher};

pub(crate) fn solve(
    files: &ModelFiles,
    open: impl FnOnce() -> Result<Model, Error>,
    options: &RunOptions,
    watcher: &mut dyn Watcher,
) -> Result<RunResult, Error> {
    let terms = &options.terms;
    let limits = Limits::new(Instant::now(), terms.time_limit, &options.stop);
    let mut driver = Driver::new(new_id(), limits, Meter::default(), watcher);
    let inputs = Inputs::default();
    let Model { divided: model, free_rows, .. } = inputs.during(open)?;
    driver.relaxes = terms.integers == Some(false);
    if model.integers() > 0 && !driver.relaxes {
        return Err(Error::usage(cannot_keep_integers("the double gradient method")));
    }
    let merged = model.merge();
    double_gradient::check_size(&merged.lp).map_err(|cause| InputError::new(&files.model, cause))?;
    driver.folder = options.out.as_deref().map(|out| claim(out, options, &inputs, true)).transpose()?;
    options.stop.heed();

    let mut lines = Vec::new();
    let ending = double_gradient::solve(&merged.lp, &mut |round| {
        tracing::info!("{round}");
        let figures = Round { round: round.round, objective: round.objective, ..Round::default() };
        lines.push(RoundLine { round: figures, seconds: driver.seconds(), traffic: Traffic::default() });
        round.round < terms.max_rounds.unwrap_or(DEFAULT_ROUNDS) && driver.limits.reached().is_none()
    });
    let stop = driver.limits.reached().unwrap_or(Stop::RoundLimit);
    let mut outcome = outcome::of_double_gradient(&model, &merged, ending, lines.len() as u64, stop);
    outcome.price_free_rows(&free_rows);
    // Only the test of the last round gives it a bound.
    if let Some(RoundLine { round, .. }) = lines.last_mut() {
        (round.objective, round.bound, round.gap) = (outcome.objective, outcome.bound, outcome.gap());
    }
    if let Some(folder) = &mut driver.folder {
        folder.start_rounds(&lines.iter().map(|line| line.json() + "\n").collect::<String>())?;
    }
    let mut progress = driver.meter.progress().lock();
    progress.constraints = model.centre.lp.constraints.clone().into();
    lines.into_iter().for_each(|line| progress.add_round(line));
    drop(progress);
    let record =
        driver.record(&outcome, terms.gap.unwrap_or(DEFAULT_GAP), model.sectors.len(), model.integers(), files.sample);
    let result = driver.conclude(record, outcome, &model.centre.lp, None)?;
    driver.watcher.result(&result).map(|()| result)
}
