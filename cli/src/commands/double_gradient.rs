//! `solve --solver double-gradient`: the undivided model, in this process.

use std::time::Instant;

use counterplan_report::folder::ResultFolder;
use counterplan_report::{RunRecord, summary};
use counterplan_shared::InputError;
use counterplan_shared::outcome::{Round, Stop, Traffic};
use counterplan_shared::progress::RoundLine;
use counterplan_shared::solver::double_gradient::{self, DEFAULT_ROUNDS};

use super::{Exit, code_of, print};
use crate::arguments::Solve;
use crate::logging::Log;
use crate::model::Model;
use crate::recorder::Limits;
use crate::session::runtime;
use crate::settings::DEFAULT_GAP;
use crate::signals::StopRequest;

pub fn run(Solve { files, run: options, selection, .. }: Solve, log: &Log) -> Exit {
    let (start, runtime) = (Instant::now(), runtime()?);
    let Model { divided: model, free_rows, .. } = Model::select(&files, &selection)?;
    let merged = model.merge();
    double_gradient::refusal(&merged.lp).map_or(Ok(()), |cause| Err(InputError::new(&files.model, cause)))?;
    let mut folder = options.out.as_deref().map(ResultFolder::lock).transpose()?;
    folder.iter().try_for_each(|folder| folder.claim(options.overwrite))?;
    let limits =
        Limits { start, time_limit: options.terms.time_limit, stop_request: StopRequest::listen(runtime.handle())? };
    let mut lines = Vec::new();
    let ending = double_gradient::solve(&merged.lp, &mut |round| {
        tracing::info!("{round}");
        let figures = Round { round: round.round, objective: round.objective, ..Round::default() };
        lines.push(RoundLine { round: figures, seconds: start.elapsed().as_secs_f64(), traffic: Traffic::default() });
        round.round < options.terms.max_rounds.unwrap_or(DEFAULT_ROUNDS) && limits.reached().is_none()
    });
    let stop = limits.reached().unwrap_or(Stop::RoundLimit);
    let mut outcome = double_gradient::outcome(&model, &merged, ending, lines.len() as u64, stop);
    outcome.price_free_rows(&free_rows);
    if let Some(RoundLine { round, .. }) = lines.last_mut() {
        (round.objective, round.bound, round.gap) = (outcome.objective, outcome.bound, outcome.gap());
    }
    let record = RunRecord {
        sectors: model.sectors.len(),
        seconds: start.elapsed().as_secs_f64(),
        run: uuid::Uuid::new_v4().to_string(),
        target_gap: options.terms.gap.unwrap_or(DEFAULT_GAP),
        relaxed_integers: model.relaxed_integers(),
        ..RunRecord::of(&outcome)
    };
    if let Some(folder) = &mut folder {
        folder.start_rounds(&lines.iter().map(|line| line.json() + "\n").collect::<String>())?;
        folder.write(&record, &outcome, &model.centre.lp, None, None)?;
    }
    log.tell(&format!("\n{}", summary(&record, &outcome, &model.centre.lp, None, options.out.as_deref())));
    print(&if options.json { record.json() } else { String::new() })?;
    Ok(code_of(outcome.status))
}
