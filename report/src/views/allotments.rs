//! One central constraint's quotas and prices, round by round.

use maud::{Markup, html};

use super::chart::{Chart, MOST_SERIES, Scale, Series};
use super::{cards, largest};
use crate::history::{Course, History};

pub(crate) fn quotas_and_prices(history: &History) -> Markup {
    let (name, shown) = (&history.constraint, MOST_SERIES - 2);
    let last_quota = |member: &&Course| member.points.last().map_or(0.0, |point| point[1]);
    let mut members = largest(&history.members, shown, last_quota);
    members.sort_by_key(|member| &member.name);
    let series = |figure: usize| {
        let of = move |(colour, member): (usize, &&Course)| {
            Series::new(&member.name, colour, member.points.iter().map(|point| (point[0], point[figure])))
        };
        members.iter().enumerate().map(of)
    };
    let note = match history.members.len() {
        all if all > shown => format!("The {shown} largest of {all} shares."),
        _ => String::new(),
    };
    let quotas = Chart {
        title: &format!("Quotas of {name}"),
        across: "round",
        up: "quota",
        series: series(1).collect(),
        note,
        ..Chart::default()
    };
    let prices = Chart {
        title: &format!("Shadow prices of {name}"),
        across: "round",
        up: "objective per unit",
        scale: Scale::Late,
        series: series(2).chain([Series::new("the centre's", shown, history.prices.iter().copied())]).collect(),
        ..Chart::default()
    };
    let has_own_prices = members.iter().any(|member| member.points.iter().any(|point| !point[2].is_nan()));
    html! {
        (cards([quotas.card(), prices.card()]))
        @if history.members.is_empty() && !history.prices.is_empty() {
            p.note { "This method sets one price for all, and learns the sectors' quotas only at the end." }
        } @else if !has_own_prices && !history.members.is_empty() {
            p.note { "This method sets one price for all. Under fictitious play each sector has its own, and they level." }
        }
    }
}
