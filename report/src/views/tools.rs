//! The results of `growth` and `stages`, from their JSON.

use counterplan_model::outcome::{Round, gap};
use counterplan_model::wording::figure;
use counterplan_shared::progress::RoundLine;
use maud::{Markup, html};
use serde_json::Value;

use super::chart::{Chart, MOST_SERIES, Scale, Series};
use super::convergence::bounds_and_gap;
use super::{card, cards, headline_figures, named_bars, section};
use crate::ranking::largest;

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A field of each item, against the item's position.
fn along(list: &Value, first: u32, pick: impl Fn(&Value) -> Option<f64>) -> impl Iterator<Item = (f64, f64)> {
    items(list).zip(first..).filter_map(move |(item, at)| Some((f64::from(at), pick(item)?)))
}

fn shown(result: &Value, field: &str) -> Option<String> {
    result[field].as_f64().map(|value| figure(value, 10))
}

pub(crate) fn growth(result: &Value) -> Markup {
    let rate = result["expansion"].as_f64().map_or(f64::NAN, |factor| 100.0 * (factor - 1.0));
    let end =
        |end: &str, colour| Series::new(end, colour, along(&result["brackets"], 0, |step| step[end].as_f64()).take(12));
    let width = |step: &Value| Some(step["upper"].as_f64()? - step["lower"].as_f64()?);
    let widths = vec![
        Series::new("expansion", 0, along(&result["brackets"], 0, width)),
        Series::new("interest", 1, along(&result["interest_brackets"], 0, width)),
    ];
    let shares = |title, names: &str, titles: [&str; 2], values: &str| {
        let pairs = items(&result[names]).zip(items(&result[values]));
        let pairs = pairs.filter_map(|(name, value)| name.as_str().zip(value.as_f64()));
        card(title, named_bars(titles, largest(pairs, usize::MAX, |pair| pair.1)))
    };
    html! {
        h1 { "The economy can " @if rate < 0.0 { "at best shrink" } @else { "grow" } " by " (figure(rate.abs(), 5)) "% a period" }
        p { "That is the fastest that all goods can grow together. The interest factor is the least at which no activity makes a profit." }
        (headline_figures(&[("expansion factor", shown(result, "expansion")), ("interest factor", shown(result, "interest"))]))
        (section("The brackets", cards([
            Chart::new("The first steps", ["step", "expansion factor"], Scale::Linear, vec![end("lower", 0), end("upper", 1)]).card(),
            Chart::new("Their width", ["step", "width, log scale"], Scale::Logarithmic, widths).card(),
        ])))
        (section("The balanced path", cards([
            shares("Intensities", "activities", ["activity", "intensity"], "intensities"),
            shares("Prices", "goods", ["good", "price"], "prices"),
        ])))
    }
}

pub(crate) fn stages(result: &Value) -> Markup {
    let first = result["stages"][0].as_u64().unwrap_or(1) as u32;
    let path = |title, field: &str| {
        let all = result[field].as_object().into_iter().flatten();
        let size = |levels: &Value| items(levels).filter_map(Value::as_f64).map(f64::abs).sum();
        let leading = largest(all.clone(), MOST_SERIES, |(_, levels)| size(levels));
        let series = leading.into_iter().enumerate().map(|(colour, (name, levels))| {
            let after_last = f64::from(first) + items(levels).count() as f64;
            let end = result["final_state"][name].as_f64().map(|level| (after_last, level));
            Series::new(name, colour, along(levels, first, Value::as_f64).chain(end))
        });
        let mut chart = Chart::new(title, ["stage", "level"], Scale::FromZero, series.collect());
        if all.count() > MOST_SERIES {
            chart.note = format!("The {MOST_SERIES} largest; path.csv has all.");
        }
        chart.card()
    };
    let line = |round: &Value| {
        let [objective, bound] = ["objective", "bound"].map(|field| round[field].as_f64());
        let round = round["round"].as_u64().unwrap_or(0);
        let round = Round { round, objective, bound, gap: gap(objective, bound), ..Round::default() };
        RoundLine { round, seconds: 0.0, traffic: Default::default() }
    };
    let title = match result["status"].as_str() {
        Some("optimal") => "The policy is optimal",
        Some("infeasible") => "No plan exists",
        Some("unbounded") => "The utility has no limit",
        _ => "The policy may not be the best",
    };
    html! {
        h1 { (title) }
        p {
            "The stages were planned by the " (result["method"].as_str().unwrap_or_default()) " method. "
            "With random outcomes, the utility and the path are means over them. " (result["reason"].as_str().unwrap_or_default())
        }
        (headline_figures(&[("utility", shown(result, "objective")), ("sampled utility", shown(&result["estimate"], "mean")), ("bound", shown(result, "bound"))]))
        (section("The path", cards([path("States, as each stage begins", "states"), path("Decisions", "decisions")])))
        (section("Convergence", cards(bounds_and_gap(&Vec::from_iter(items(&result["rounds"]).map(line))))))
    }
}
