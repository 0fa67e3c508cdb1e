//! The pieces of HTML that the reports and the live page are made of.
//!
//! maud escapes all text that goes into them, and plotters the titles of the axes.

pub(crate) mod allotments;
pub(crate) mod chart;
pub(crate) mod convergence;
pub(crate) mod economy;
pub(crate) mod outcome;
pub(crate) mod plan;
pub(crate) mod time;
pub(crate) mod tools;
pub(crate) mod tree;
pub(crate) mod variants;

use counterplan_model::wording::{figure, printable};
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// No page loads anything from elsewhere, and a report runs no script at all.
pub(crate) const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
/// A table shows so many rows.
const ROWS_SHOWN: usize = 200;

pub(crate) fn page(title: &str, policy: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(policy);
                link rel="icon" href="data:,";
                title { (title) " · Counterplan" }
                style { (PreEscaped(include_str!("../../assets/style.css"))) }
            }
            body {
                header { span.brand { "COUNTERPLAN" } }
                main { (body) }
                footer { "Counterplan " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    page.into_string()
}

/// Nothing, if it has no content.
pub(crate) fn section(title: &str, content: Markup) -> Markup {
    html! { @if !content.0.is_empty() { section { h2 { (title) } (content) } } }
}

/// Side by side where there is room.
pub(crate) fn cards(cards: impl IntoIterator<Item = Markup>) -> Markup {
    let cards: String = cards.into_iter().map(Markup::into_string).collect();
    html! { @if !cards.is_empty() { div.cards { (PreEscaped(cards)) } } }
}

pub(crate) fn card(title: &str, content: Markup) -> Markup {
    html! { @if !content.0.is_empty() { div.card { h3 { (printable(title)) } (content) } } }
}

/// Those that have a value, in large type.
pub(crate) fn headline_figures(figures: &[(&str, Option<String>)]) -> Markup {
    html! { dl.figures { @for (name, value) in figures { @if let Some(value) = value { div { dt { (name) } dd { (value) } } } } } }
}

pub(crate) fn digits(value: f64) -> String {
    figure(value, 6)
}

/// The first cell of each row is a name, and the others are figures. Nothing, without rows.
pub(crate) fn table(titles: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    grid(titles, rows.into_iter().map(|cells| (cells, None)).collect(), false)
}

/// Like [`table`], with words in every column.
pub(crate) fn word_table(titles: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    grid(titles, rows.into_iter().map(|cells| (cells, None)).collect(), true)
}

/// Like [`table`], with a bar for each row's size.
pub(crate) fn bars(titles: &[&str], rows: impl IntoIterator<Item = (Vec<String>, f64)>) -> Markup {
    grid(titles, rows.into_iter().map(|(cells, size)| (cells, Some(size))).collect(), false)
}

/// [`bars`] for names that have one figure each.
pub(crate) fn named_bars(titles: [&str; 2], rows: impl IntoIterator<Item = (impl ToString, f64)>) -> Markup {
    bars(&titles, rows.into_iter().map(|(name, size)| (vec![name.to_string(), digits(size)], size)))
}

fn grid(titles: &[&str], rows: Vec<(Vec<String>, Option<f64>)>, has_words: bool) -> Markup {
    let largest = rows.iter().filter_map(|row| row.1).fold(f64::MIN_POSITIVE, |largest, size| size.abs().max(largest));
    html! {
        @if !rows.is_empty() {
            div.scroll { table.words[has_words] {
                tr { @for title in titles { th { (printable(title)) } } }
                @for (cells, size) in rows.iter().take(ROWS_SHOWN) {
                    tr {
                        @for cell in cells { td { (printable(cell)) } }
                        @if let Some(size) = size {
                            td.bar { i.negative[*size < 0.0] style={ "width:" ((100.0 * size.abs() / largest).round()) "%" } {} }
                        }
                    }
                }
            } }
            (more(rows.len().saturating_sub(ROWS_SHOWN), "the result files"))
        }
    }
}

pub(crate) fn more(number: usize, place: &str) -> Markup {
    html! { @if number > 0 { p.note { "And " (number) " more, in " (place) "." } } }
}
