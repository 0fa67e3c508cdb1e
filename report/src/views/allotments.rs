//! One central constraint's quotas and prices, round by round.

use maud::{Markup, html};

use super::cards;
use super::chart::{Chart, MOST_SERIES, Scale, Series};
use crate::history::{Course, History};
use crate::ranking::largest;

pub(crate) fn quotas_and_prices(histories: &[History]) -> Markup {
    let mut points = histories.iter().flat_map(|history| &history.members).flat_map(|member| &member.points).peekable();
    let has_one_price = points.peek().is_some() && points.all(|point| point[2].is_nan());
    html! {
        (cards(histories.iter().flat_map(charts)))
        @if has_one_price { p.note { "This method sets one price for all. Under fictitious play each sector has its own, and they level." } }
    }
}

fn charts(history: &History) -> [Markup; 2] {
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
    let quotas = Chart::new(&format!("Quotas of {name}"), ["round", "quota"], Scale::Late, series(1).collect());
    let prices = series(2).chain([Series::new("the centre's", shown, history.prices.iter().copied())]).collect();
    let prices = Chart::new(&format!("Shadow prices of {name}"), ["round", "objective per unit"], Scale::Late, prices);
    [Chart { note, ..quotas }.card(), prices.card()]
}
