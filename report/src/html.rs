//! `report.html`: one page that needs nothing else, made from a result folder.

use std::path::Path;

use counterplan_model::formats::output::{OutputFolder, of_text};
use counterplan_model::formats::result_files::{RESULT, read_json};
use counterplan_model::outcome::SectorPlan;
use counterplan_model::wording::{count, figure};
use counterplan_model::{InputError, Result};
use maud::html;
use serde_json::Value;

use crate::comparison::Comparison;
use crate::layout::REPORT;
use crate::stored_run::StoredRun;
use crate::terminal;
use crate::views::chart::MOST_SERIES;
use crate::views::{
    POLICY, allotments, cards, convergence, economy, outcome, page, plan, section, table, time, tools, variants,
};

pub const MOST_OVERLAID: usize = MOST_SERIES;

pub(crate) fn write(out: &OutputFolder, page: &str) -> Result {
    out.write(REPORT, of_text(page))
}

/// Of a run, a comparison, or a tool that has a report.
pub fn of_folder(folder: &Path) -> Result<String> {
    if let Some(comparison) = Comparison::read(folder)? {
        return Ok(of_comparison(&comparison));
    }
    let result: Option<Value> = folder.join(RESULT).exists().then(|| read_json(&folder.join(RESULT))).transpose()?;
    match result.as_ref().and_then(|result| Some((result, result["command"].as_str()?))) {
        Some((result, command)) => {
            of_tool(result).ok_or_else(|| InputError::new(folder, format!("`{command}` has tables, and no report")))
        }
        None => of_run(folder, None),
    }
}

pub(crate) fn of_comparison(comparison: &Comparison) -> String {
    page("Plan variants", POLICY, variants::comparison(comparison))
}

pub(crate) fn of_tool(result: &Value) -> Option<String> {
    match result["command"].as_str()? {
        "growth" => Some(page("Balanced growth", POLICY, tools::growth(result))),
        "stages" => Some(page("Recurrent planning", POLICY, tools::stages(result))),
        _ => None,
    }
}

/// `plans` spare reading `plan.csv` again.
pub(crate) fn of_run(folder: &Path, plans: Option<&[SectorPlan]>) -> Result<String> {
    Ok(of_stored(&StoredRun::read(folder, plans)?))
}

pub(crate) fn of_stored(run: &StoredRun) -> String {
    let (record, plans) = (&run.record, &run.plans);
    let is_partial = record.objective.is_some() && plans.len() < record.sectors;
    let body = html! {
        (outcome::opening(record))
        (section(outcome::explanation_title(record), outcome::explanation(record)))
        (section("The official plan", outcome::official_plan(record)))
        (section("Convergence", cards(convergence::bounds_and_gap(&run.rounds))))
        @if record.bound.is_some() { (section("The bottlenecks", plan::bottlenecks(&run.constraints))) }
        (section("Who gets what", plan::who_gets_what(&run.constraints)))
        (section("Some shared constraints, round by round", allotments::quotas_and_prices(&run.histories)))
        (section("The economy by year", economy::by_year(&run.economy)))
        (section("Each sector's plan", html! {
            @if is_partial { p { "The centre's folder has no plan for the other sectors. A separate agent keeps its own." } }
            (plan::sectors(plans))
        }))
        (section("Where the time went", time::spent(&run.rounds, record.seconds)))
        p.note { "Run " (record.run) }
    };
    page(outcome::title(record), POLICY, body)
}

/// Several runs on the same axes, the course of each, and the best of their plans.
pub fn overlay(folders: &[impl AsRef<Path>]) -> Result<String> {
    let read = |folder: &Path| {
        let run = StoredRun::read(folder, None)?;
        // A report travels, so it holds no whole path.
        let own = folder.canonicalize().unwrap_or(folder.to_owned());
        Ok((format!("{} ({})", own.file_name().unwrap_or_default().to_string_lossy(), run.record.method), run))
    };
    let runs = folders.iter().map(|folder| read(folder.as_ref())).collect::<Result<Vec<_>>>()?;
    let row = |(name, StoredRun { record, .. }): &(String, StoredRun)| {
        let objective = record.objective.map_or("-".into(), |objective| figure(objective, 9));
        let figures = [objective, terminal::gap(record.gap), record.rounds.to_string(), figure(record.seconds, 3)];
        [name.clone(), record.status.to_string()].into_iter().chain(figures).collect()
    };
    let with_gaps = runs.iter().filter_map(|(name, run)| Some((run.record.gap?, name, run)));
    let best = with_gaps.min_by(|a, b| a.0.total_cmp(&b.0));
    let body = html! {
        h1 { (count(runs.len(), "run")) " compared" }
        @if runs.iter().any(|run| run.1.record.sectors != runs[0].1.record.sectors) { p { "They differ in their number of sectors, so they may be of different models." } }
        div.card { (table(&["run", "status", "objective", "gap", "rounds", "seconds"], runs.iter().map(row))) }
        (section("Convergence", convergence::overlay(&Vec::from_iter(runs.iter().map(|(name, run)| (name.as_str(), &run.rounds[..]))))))
        @for (name, run) in &runs {
            (section(&format!("Round by round: {name}"), allotments::quotas_and_prices(&run.histories[..run.histories.len().min(1)])))
        }
        @if let Some((_, name, run)) = best {
            (section(&format!("The bottlenecks: {name}"), plan::bottlenecks(&run.constraints)))
            (section(&format!("Who gets what: {name}"), plan::who_gets_what(&run.constraints)))
            (section(&format!("The economy by year: {name}"), economy::by_year(&run.economy)))
        }
    };
    Ok(page("Runs compared", POLICY, body))
}
