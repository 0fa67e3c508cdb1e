//! Every variant by every aim, and the trade-off curves.

use counterplan_model::outcome::Status;
use counterplan_model::tolerance::{SAME_AIM, unless_within};
use counterplan_model::wording::{count, figure, printable};
use maud::{Markup, html};

use super::chart::{Chart, Scale, Series};
use super::{card, cards, named_bars, section, table};
use crate::comparison::{Comparison, Line, OFFICIAL, TableRow};

pub(crate) fn comparison(comparison: &Comparison) -> Markup {
    let Comparison { aims, variants, official_plan, .. } = comparison;
    let headings: Vec<String> = aims.iter().map(|aim| format!("{} ({})", aim.name, aim.direction())).collect();
    let titles: Vec<&str> =
        ["variant", "status"].into_iter().chain(headings.iter().map(String::as_str)).chain(["dominated by"]).collect();
    let rows = comparison.rows().map(|TableRow { name, status, values, dominated_by, .. }| {
        let figures = (0..aims.len()).map(|aim| values.get(aim).map_or(String::new(), |&value| figure(value, 7)));
        [name.to_owned(), status].into_iter().chain(figures).chain([dominated_by.to_owned()]).collect()
    });
    let value = |line: &Line, aim: usize| line.values.as_ref()?.get(aim).copied();
    let gains = |(aim, heading): (usize, &String)| {
        let base = official_plan.as_ref().and_then(|values| values.get(aim).copied());
        let gain = |value: f64| {
            base.map_or(value, |base| unless_within(SAME_AIM, aims[aim].sense.sign() * (value - base), base.abs()))
        };
        let listed = variants.iter().filter(|line| line.sweep.is_none()).take(30);
        let rows = listed.filter_map(|line| Some((&line.name, gain(value(line, aim)?))));
        card(heading, named_bars(["variant", if base.is_some() { "gain" } else { "value" }], rows))
    };
    let curve = |sweep: &crate::comparison::SweepAxes| {
        let own = variants.iter().filter(|line| line.sweep.as_ref() == Some(&sweep.name));
        let points = own.filter_map(|line| value(line, sweep.against).zip(value(line, sweep.aim)));
        let official =
            official_plan.iter().filter_map(|values| Some((*values.get(sweep.against)?, *values.get(sweep.aim)?)));
        let [up, across] =
            [sweep.aim, sweep.against].map(|aim| headings.get(aim).map_or(String::new(), |heading| printable(heading)));
        let series = vec![Series::new("the best that can be had", 0, points), Series::new(OFFICIAL, 1, official)];
        Chart { is_continuous: true, ..Chart::new(&sweep.name, [&across, &up], Scale::Linear, series) }.card()
    };
    let with = |holds: fn(&Line) -> bool| variants.iter().filter(|line| holds(line)).count();
    html! {
        h1 { (count(variants.len(), "variant")) ", measured by " (count(aims.len(), "aim")) }
        p {
            "In " (count(comparison.rounds as usize, "round")) ", " (with(|line| line.status == Status::Optimal)) " reached an optimum. "
            "A plan is dominated if a variant is as good by every aim, and better by one. "
            "Each variant's folder has its own report."
        }
        @if let Some(breach) = comparison.breach() { p { (breach) } }
        (section("The variants", html! { div.card { (table(&titles, rows)) } }))
        (section("Trade-offs", cards(comparison.sweeps.iter().map(curve))))
        (section(if official_plan.is_some() { "Gains over the official plan" } else { "By aim" }, cards(headings.iter().enumerate().map(gains))))
    }
}
