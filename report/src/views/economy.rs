//! A national economy's production, investment and trade by year.

use counterplan_model::economy_view::{EconomyView, ProductAccount};
use counterplan_model::tolerance::INTERIOR_TRACE;
use maud::{Markup, html};

use super::chart::{Chart, Scale, Series};
use super::{cards, digits, table};
use crate::ranking::largest;

/// The periods that a table has room for.
const PERIODS: usize = 25;

type Pick = fn(&ProductAccount) -> &[f64];

pub(crate) fn by_year(EconomyView { periods, accounts, .. }: &EconomyView) -> Markup {
    let numbers: Option<Vec<f64>> = periods.iter().map(|period| period.parse().ok()).collect();
    let years = numbers.filter(|years| years.windows(2).all(|pair| pair[1] == pair[0] + 1.0));
    let offset = years.unwrap_or_default().first().map_or(0.0, |first| first - 1.0);
    let chart =
        |title, up, series| Chart { offset, ..Chart::new(title, ["period", up], Scale::FromZero, series) }.card();
    let line = |name: &str, colour, values: &[f64]| {
        Series::new(name, colour, (1..).map(f64::from).zip(values.iter().copied()))
    };
    let sum = |pick: Pick| {
        Vec::from_iter((0..periods.len()).map(|at| accounts.iter().map(|account| pick(account)[at]).sum::<f64>()))
    };
    let leading = |pick: Pick| {
        let total = |account: &&ProductAccount| pick(account).iter().sum::<f64>();
        let products = largest(accounts, 5, total);
        let least = INTERIOR_TRACE * products.first().map_or(0.0, total);
        let shown = products.into_iter().filter(|account| total(account) > least && accounts.len() > 1);
        let lines = shown.enumerate().map(|(colour, account)| line(&account.product, colour, pick(account)));
        [line("all products", 6, &sum(pick))].into_iter().chain(lines).collect()
    };
    let kinds: [(&str, Pick); 4] = [
        ("Production", |account| &account.production),
        ("Investment", |account| &account.investment),
        ("Exports", |account| &account.exports),
        ("Imports", |account| &account.imports),
    ];
    let titles: Vec<&str> = ["product"].into_iter().chain(periods.iter().take(PERIODS).map(String::as_str)).collect();
    let figures = |pick: Pick| {
        let tidy = |&value: &f64| digits(if value.abs() < INTERIOR_TRACE { 0.0 } else { value });
        let row = |account: &ProductAccount| {
            [account.product.clone()].into_iter().chain(pick(account).iter().take(PERIODS).map(tidy)).collect()
        };
        table(&titles, accounts.iter().map(row))
    };
    html! { @if !accounts.is_empty() {
        p { "Amounts are in each product's own unit, and the totals simply add them up. Investment is the capital that goes into building. Imports leave out what an activity buys abroad for its own use." }
        (cards([
            chart("Production", "output", leading(kinds[0].1)),
            chart("Investment", "capital", leading(kinds[1].1)),
            chart("Trade", "amount", vec![line("exports", 0, &sum(kinds[2].1)), line("imports", 1, &sum(kinds[3].1))]),
        ]))
        @for (title, pick) in kinds { details.card { summary { (title) " by product" } (figures(pick)) } }
    } }
}
