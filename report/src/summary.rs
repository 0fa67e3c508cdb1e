//! The closing summary, in plain words.

use std::path::Path;

use counterplan_model::economy_view::EconomyView;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{
    Algorithm, Conflict, InfeasibleSector, Method, OfficialPlan, Outcome, Shortfall, Solver, Status, Stop,
};
use counterplan_model::wording::{count, figure, list, printable};

use crate::layout::CENTRAL_PROGRAM;
use crate::{RunRecord, terminal};

/// The longest table in the summary.
const ROWS_SHOWN: usize = 8;

const PRECISION_ADVICE: &str = "Rounding leaves the answer unproved. Choose units that bring the figures there nearer to 1, \
    write no limit in place of a huge one, lower any big-M or penalty, or allow a larger --gap.";

pub fn summary(
    record: &RunRecord,
    outcome: &Outcome,
    centre: &Lp,
    economy: Option<&EconomyView>,
    folder: Option<&Path>,
) -> String {
    let mut lines = headlines(record);
    lines.extend(remarks(record));
    lines.extend(record.official_plan.iter().flat_map(official_plan));
    lines.extend(why_no_plan(record, economy));
    if folder.is_some() && !outcome.central_program.is_empty() {
        lines.push(format!("{CENTRAL_PROGRAM} has the last quotas, each with the fictitious import that it took."));
    }
    if record.objective.is_some() {
        lines.extend(scarcest(outcome, centre, economy.is_some()));
        lines.extend(economy.and_then(discount_rates));
    }
    lines.push(match folder {
        Some(folder)
            if record.stopped_by.is_some_and(|stop| stop != Stop::Precision)
                && record.method != Solver::DoubleGradient =>
        {
            format!("The result files are in {}, and --resume goes on from there", folder.display())
        }
        Some(folder) => format!("The result files are in {}; report.html there shows them", folder.display()),
        None => "No files were written; --out DIR keeps the plan, the prices and the quotas.".into(),
    });
    lines.join("\n")
}

/// What a reader of the figures should know.
pub(crate) fn remarks(record: &RunRecord) -> Vec<String> {
    let mut lines = Vec::new();
    lines.extend(
        record.sample.map(|sample| format!("The figures and the status are those of {sample}, not of the whole tree.")),
    );
    if record.relaxed_integers > 0 {
        let relaxed = count(record.relaxed_integers, "integer activity");
        lines.push(format!("Relaxed to continuous: {relaxed}. Without --relax their levels are whole."));
    }
    if record.method == Solver::BranchAndCut && record.hand_over.is_none() {
        lines.push("The model has no useful division, so HiGHS's MIP solver took it whole.".into());
    }
    if record.prices_with_integers_fixed {
        lines.push("The prices are those of the LP with the integer activities fixed at the plan's levels.".into());
    }
    if record.undivided && record.sectors > 1 {
        lines.push("The model was solved undivided; the prices and the quotas follow its sectors.".into());
    }
    let hand_over = match record.method {
        Algorithm::Dialogue(Method::FictitiousPlay) => "The method fictitious-play handed over to proposals".into(),
        Algorithm::Undivided(Solver::DoubleGradient) => {
            "The method double-gradient handed over to the simplex method".into()
        }
        method if record.undivided && method != Method::Proposals => format!("The solver {method} took over"),
        _ => "The method potential handed over to proposals".into(),
    };
    lines.extend(record.hand_over.iter().map(|reason| format!("{hand_over}: {reason}.")));
    if !record.untested_sectors.is_empty() {
        lines.push(format!(
            "The agents of these sectors do not test evidence, so their reports are taken on trust: {}.",
            list(&record.untested_sectors)
        ));
    }
    if record.stopped_by == Some(Stop::Precision) {
        let places = record.explanation.imprecise.iter().take(ROWS_SHOWN);
        lines.extend(places.map(|place| format!("In {}, {place}.", printable(&place.sector))));
        lines.push(PRECISION_ADVICE.into());
    }
    if !record.late_sectors.is_empty() {
        lines.push(format!("The round was held up by {}.", list(&record.late_sectors)));
    }
    if !record.missing_sectors.is_empty() {
        let lack = if record.objective.is_some() { " The plan has their quotas, but not their levels." } else { "" };
        lines.push(format!("These sectors have no agent: {}.{lack}", list(&record.missing_sectors)));
    }
    lines
}

/// The status and the figures.
pub fn headlines(record: &RunRecord) -> Vec<String> {
    let mut lines = vec![status_line(record)];
    let figures = [("objective", record.objective), ("bound", record.bound)];
    lines.extend(figures.into_iter().filter_map(|(name, value)| Some(format!("  {name:<10} {}", figure(value?, 12)))));
    lines.extend(record.gap.map(|gap| format!("  {:<10} {}", "gap", terminal::gap(Some(gap)))));
    lines
}

/// To follow the word "stopped".
pub(crate) fn stop_reason(record: &RunRecord) -> &'static str {
    match record.stopped_by {
        None | Some(Stop::Overtaken) => "",
        Some(Stop::RoundLimit) => " at the limit of rounds",
        Some(Stop::TimeLimit) => " at the time limit",
        Some(Stop::Signal) => " by a signal",
        Some(Stop::Precision) => " at the limit of floating-point precision",
        Some(Stop::LostAgent) => " for want of an agent",
        Some(Stop::RoundDeadline) => " at a round's deadline",
        Some(Stop::Journal) => " because its journal cannot be written",
    }
}

pub(crate) fn nodes(record: &RunRecord) -> String {
    count(record.nodes.unwrap_or(0) as usize, "node")
}

/// For a model that is infeasible only for its integers.
pub(crate) fn lacks_whole_plan(record: &RunRecord) -> bool {
    record.status == Status::Infeasible
        && record.nodes.is_some()
        && record.evidence.is_none()
        && record.explanation.shortfalls.is_empty()
}

fn status_line(record: &RunRecord) -> String {
    let reason = stop_reason(record);
    let (rounds, sectors, agents) =
        (count(record.rounds as usize, "round"), count(record.sectors, "sector"), count(record.agents, "agent"));
    let agents = if record.undivided { "undivided".into() } else { agents };
    let how = match record.method {
        Algorithm::Undivided(Solver::Simplex) => "by the simplex method".into(),
        Algorithm::Undivided(Solver::BranchAndCut) => format!("after {} of branch-and-cut", nodes(record)),
        method if record.nodes.is_some() => format!("after {rounds} of {method} in {}", nodes(record)),
        method => format!("after {rounds} of {method}"),
    };
    format!("Status: {}{reason}, {how} ({sectors}, {agents}, {:.2} s)", record.status, record.seconds)
}

pub(crate) fn official_verdict(official: &OfficialPlan) -> Vec<String> {
    let worth = official.objective.map(|objective| {
        let gain = official.gain.map(|gain| {
            let share = if objective != 0.0 {
                format!(" ({}%)", figure(100.0 * gain / objective.abs(), 3))
            } else {
                String::new()
            };
            format!(" This plan gains {}{share}.", figure(gain, 6))
        });
        format!("The official plan is worth {}.{}", figure(objective, 12), gain.unwrap_or_default())
    });
    let verdict = match official.breaks.len() {
        0 if official.objective.is_some() => "The official plan meets every constraint.".into(),
        0 => "The official quotas break no central constraint.".into(),
        broken => format!("The official plan breaks {}:", count(broken, "constraint")),
    };
    worth.into_iter().chain([verdict]).collect()
}

fn official_plan(official: &OfficialPlan) -> Vec<String> {
    let breaks = official.breaks.iter().map(|broken| {
        (format!("{}: {}", broken.sector, broken.constraint), format!("by {}", figure(broken.amount, 6)))
    });
    [official_verdict(official), table(breaks)].concat()
}

fn why_no_plan(record: &RunRecord, economy: Option<&EconomyView>) -> Vec<String> {
    let explanation = &record.explanation;
    let imports = economy.map_or(&[][..], |economy| &economy.contradictions);
    let headline = match record.status {
        _ if record.objective.is_some() => return Vec::new(),
        Status::Unbounded if explanation.growth.is_empty() => "Plans exist, but the objective has no limit.",
        Status::Unbounded => "Plans exist, but the objective has no limit. These grow without end:",
        _ if lacks_whole_plan(record) => "No plan exists in which the integer activities are whole.",
        Status::Infeasible if explanation.shortfalls.is_empty() => "No plan exists.",
        Status::Infeasible if !imports.is_empty() => {
            "The policy figures contradict each other. The closest plan still needs these fictitious imports:"
        }
        Status::Infeasible => "No plan exists. The closest program misses these central constraints:",
        _ if !record.missing_sectors.is_empty() => return vec!["There is no plan to hand over.".into()],
        _ if record.stopped_by == Some(Stop::Precision) && explanation.shortfalls.is_empty() => return Vec::new(),
        _ if explanation.shortfalls.is_empty() => "No plan was found in that time.",
        _ if !imports.is_empty() => {
            "No plan was found in that time. The last program still leaned on these fictitious imports:"
        }
        _ => "No plan was found in that time. The last program still missed these central constraints:",
    };
    let sectors = infeasible_sectors(record).iter().map(|sector| (String::new(), sector.to_string()));
    let growth = explanation.growth.iter().map(|growth| {
        (
            growth.sector.clone(),
            if growth.activities.is_empty() {
                "activities that its agent has named to its owner".into()
            } else {
                list(&growth.activities)
            },
        )
    });
    // The balances come first among the shortfalls, and are told as imports.
    let by_product =
        imports.iter().map(|import| (format!("{} in {}", import.product, import.period), figure(import.amount, 6)));
    let misses =
        explanation.shortfalls.iter().skip(imports.len()).map(|miss| (miss.constraint.clone(), describe(miss)));
    let mut lines = [vec![headline.to_owned()], table(sectors.chain(growth).chain(by_product).chain(misses))].concat();
    lines.extend(without_whole_program(record));
    if explanation.conflicting_constraints.len() > 1 {
        lines.push(format!(
            "These central constraints cannot all be met: {}",
            list(&explanation.conflicting_constraints)
        ));
    }
    if let Some(conflict) = &explanation.conflict {
        let kinds = [("rows", &conflict.rows), ("bounds of", &conflict.bounds)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty());
        lines.push(format!("{}:", conflict_in_words(conflict)));
        lines.extend(table(kinds.map(|(kind, names)| (kind.into(), list(names)))));
    }
    lines
}

/// The conflict says all that there is to say of a model's only sector.
pub(crate) fn infeasible_sectors(record: &RunRecord) -> &[InfeasibleSector] {
    if record.sectors == 1 && record.explanation.conflict.is_some() {
        &[]
    } else {
        &record.explanation.infeasible_sectors
    }
}

pub(crate) fn conflict_in_words(Conflict { rows, bounds, irreducible }: &Conflict) -> String {
    let kinds = [(rows, "row"), (bounds, "bound")].into_iter().filter(|(names, _)| !names.is_empty());
    let parts = Vec::from_iter(kinds.map(|(names, kind)| count(names.len(), kind))).join(" and ");
    let kind =
        if *irreducible { "an irreducible conflict (an IIS)" } else { "a conflict, which may not be the smallest," };
    format!("There is {kind} of {parts}")
}

pub(crate) fn without_whole_program(record: &RunRecord) -> Option<String> {
    let sectors = Some(&record.explanation.sectors_without_whole_program).filter(|sectors| !sectors.is_empty())?;
    Some(format!("Whole levels cannot meet the own rows of {}.", list(sectors)))
}

fn describe(miss: &Shortfall) -> String {
    format!("by {}; used by {}", figure(miss.amount, 6), pressing(miss))
}

pub(crate) fn pressing(miss: &Shortfall) -> String {
    let pressing = miss
        .sectors
        .iter()
        .map(|part| part.uses.map_or(part.sector.clone(), |uses| format!("{} ({})", part.sector, figure(uses, 6))));
    if miss.sectors.is_empty() { "no sector".into() } else { list(pressing) }
}

/// Prices have different units, so the constraints are ranked by the worth of all that changes hands in them.
/// An economy's are shown as in its own table of prices, whichever way round its constraints are written.
fn scarcest(outcome: &Outcome, centre: &Lp, is_economy: bool) -> Vec<String> {
    let mut worth = vec![0.0; centre.sides.len()];
    outcome.quotas.iter().for_each(|quota| {
        worth[quota.constraint] += (quota.quota * outcome.prices.get(quota.constraint).unwrap_or(&0.0)).abs()
    });
    let mut ranked: Vec<usize> = (0..outcome.prices.len()).filter(|&row| outcome.prices[row] != 0.0).collect();
    ranked.sort_by(|&a, &b| worth[b].total_cmp(&worth[a]));
    ranked.truncate(ROWS_SHOWN);
    if ranked.is_empty() {
        return Vec::new();
    }
    let price = |row: usize| figure(if is_economy { outcome.prices[row].abs() } else { outcome.prices[row] }, 6);
    let rows = table(ranked.into_iter().map(|row| (centre.constraints[row].to_owned(), price(row))));
    let what = if is_economy { "what one more unit to share out is worth" } else { "their prices" };
    [format!("The scarcest central constraints, and {what}:")].into_iter().chain(rows).collect()
}

fn discount_rates(economy: &EconomyView) -> Option<String> {
    let median = |(at, period): (usize, &String)| {
        let mut rates: Vec<f64> =
            economy.prices.iter().filter(|item| !item.is_factor).filter_map(|item| item.discount_rates[at]).collect();
        rates.sort_by(f64::total_cmp);
        rates.get(rates.len() / 2).map(|rate| format!("{period}: {:.1}%", 100.0 * rate))
    };
    let medians: Vec<String> = economy.periods.iter().enumerate().filter_map(median).collect();
    (!medians.is_empty())
        .then(|| format!("The median discount rate that the products' prices imply: {}", list(medians)))
}

fn table(rows: impl Iterator<Item = (String, String)>) -> Vec<String> {
    let rows: Vec<_> = rows.collect();
    let shown: Vec<_> = rows.iter().take(ROWS_SHOWN).map(|(name, rest)| (printable(name), rest)).collect();
    let width = shown.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let more = (rows.len() > ROWS_SHOWN).then(|| format!("  and {} more, in result.json", rows.len() - ROWS_SHOWN));
    shown.iter().map(|(name, rest)| format!("  {name:<width$}  {rest}")).chain(more).collect()
}
