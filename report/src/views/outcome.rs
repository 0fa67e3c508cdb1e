//! How a run ended, in plain words, and why there is no plan if there is none.

use counterplan_model::outcome::{Solver, Status};
use counterplan_model::wording::{count, figure, list};
use maud::{Markup, html};

use super::{card, digits, headline_figures, table, word_table};
use crate::summary::{
    conflict_in_words, infeasible_sectors, lacks_whole_plan, nodes, pressing, remarks, stop_reason,
    without_whole_program,
};
use crate::{RunRecord, terminal};

/// A wider one is pointed out.
const LOOSE_GAP: f64 = 1e-5;

pub(crate) fn title(record: &RunRecord) -> &'static str {
    match (record.status, record.objective) {
        (Status::Optimal, _) => "The plan is optimal",
        (Status::Infeasible, _) => "No plan exists",
        (Status::Unbounded, _) => "The objective has no limit",
        (Status::Stopped, Some(_)) => "The run stopped with a plan that may not be the best",
        (Status::Stopped, None) => "The run stopped before it had a plan",
    }
}

pub(crate) fn figures(
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    (rounds, nodes): (u64, Option<u64>),
    seconds: f64,
) -> Markup {
    let value = |value: Option<f64>| value.map(|value| figure(value, 9));
    headline_figures(&[
        ("objective", value(objective)),
        ("bound", value(bound)),
        ("gap", gap.map(|gap| terminal::gap(Some(gap)))),
        ("rounds", Some(rounds.to_string())),
        ("seconds", Some(figure(seconds, 3))),
        ("nodes", nodes.map(|nodes| nodes.to_string())),
    ])
}

pub(crate) fn opening(record: &RunRecord) -> Markup {
    let (sectors, rounds) = (count(record.sectors, "sector"), count(record.rounds as usize, "round"));
    html! {
        h1 { (title(record)) }
        @if let Some(variant) = &record.variant { p { "This is the variant " b { (variant.name) } ", which seeks " (variant.aim) "." } }
        p {
            @if record.method == Solver::Simplex { "The simplex method solved the undivided model" }
            @else if record.method == Solver::BranchAndCut { "Branch-and-cut worked on the undivided model" }
            @else if record.undivided { "The undivided model was worked on for " (rounds) " by the method " (record.method.to_string()) }
            @else { "The centre and " (sectors) " planned for " (rounds) " by the method " (record.method.to_string()) }
            @if record.nodes.is_some() { ", in " (nodes(record)) }
            @if record.stopped_by.is_some() { ", and stopped" (stop_reason(record)) } ". "
            @if let Some(objective) = record.objective { "The plan meets every constraint, and is worth " (figure(objective, 9)) ". " }
            @if let Some(bound) = record.bound { "No plan can do better than " (figure(bound, 9)) ". " }
            @if record.status == Status::Optimal && record.target_gap > LOOSE_GAP { "It counts as optimal because a gap of " (terminal::gap(Some(record.target_gap))) " was allowed." }
            @if lacks_whole_plan(record) { "No plan has whole levels for the integer activities." }
            @else if record.status == Status::Infeasible { "The constraints contradict each other." }
            @if record.status == Status::Unbounded { "Plans exist, and each can be beaten." }
        }
        @for remark in remarks(record) { p { (remark) } }
        (figures(record.objective, record.bound, record.gap, (record.rounds, record.nodes), record.seconds))
    }
}

pub(crate) fn explanation_title(record: &RunRecord) -> &'static str {
    match record.status {
        Status::Infeasible => "Why there is no plan",
        Status::Unbounded => "Why there is no limit",
        _ => "What was still missing when it stopped",
    }
}

pub(crate) fn explanation(record: &RunRecord) -> Markup {
    let why = &record.explanation;
    let imports =
        record.contradictions.iter().map(|one| vec![one.product.clone(), one.period.clone(), digits(one.amount)]);
    let misses = why.shortfalls.iter().map(|miss| vec![miss.constraint.clone(), digits(miss.amount), pressing(miss)]);
    let named =
        |activities: &[String]| if activities.is_empty() { "known to its owner".into() } else { list(activities) };
    let growth = why.growth.iter().map(|growth| vec![growth.sector.clone(), named(&growth.activities)]);
    html! {
        @for sector in infeasible_sectors(record).iter().take(100) { p { (sector.to_string()) "." } }
        @if let Some(line) = without_whole_program(record) { p { (line) } }
        @if why.conflicting_constraints.len() > 1 { p { "These cannot all be met: " (list(&why.conflicting_constraints)) "." } }
        @if let Some(conflict) = &why.conflict {
            @let kinds = [("row", &conflict.rows), ("bound of", &conflict.bounds)];
            @let parts = kinds.into_iter().flat_map(|(kind, names)| names.iter().take(100).map(move |name| vec![kind.to_owned(), name.clone()]));
            (card(&conflict_in_words(conflict), word_table(&["kind", "name"], parts)))
        }
        (card("What the policy figures call for, and nothing can supply", table(&["product", "period", "amount"], imports)))
        (card(if record.status == Status::Infeasible { "What the closest program misses" } else { "What the last program missed" }, word_table(&["constraint", "by", "used by"], misses)))
        (card("What grows without end", word_table(&["sector", "activities"], growth)))
    }
}

pub(crate) fn official_plan(record: &RunRecord) -> Markup {
    html! { @if let Some(official) = &record.official_plan {
        @for line in crate::summary::official_verdict(official) { p { (line) } }
        @let breaks = official.breaks.iter().map(|broken| vec![broken.sector.clone(), broken.constraint.clone(), digits(broken.amount)]);
        (card("What it breaks", word_table(&["sector", "constraint", "by"], breaks)))
    } }
}
