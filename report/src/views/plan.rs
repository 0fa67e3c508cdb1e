//! The bottlenecks, who gets what, and each sector's plan.

use std::collections::BTreeMap;

use counterplan_model::outcome::SectorPlan;
use counterplan_model::tolerance::INTERIOR_TRACE;
use counterplan_model::wording::{count, printable};
use maud::{Markup, html};

use super::{bars, card, cards, digits, more, named_bars, table};
use crate::ranking::largest;

const BOTTLENECKS: usize = 15;
const SHARED_OUT: usize = 6;
const HOLDERS: usize = 10;
/// Of all sectors together, which keeps the report small.
const ACTIVITIES: usize = 8_000;
const SECTORS: usize = 1_000;

pub(crate) struct Constraint {
    pub name: String,
    /// Zero if the run has no prices.
    pub price: f64,
    pub is_branchs: bool,
    /// With their holders.
    pub quotas: Vec<(String, f64)>,
}

impl Constraint {
    /// Prices have different units, and this has the objective's. What is supplied and used counts once.
    fn worth(&self) -> f64 {
        let side = |sign: f64| self.quotas.iter().map(|(_, quota)| (sign * quota).max(0.0)).sum::<f64>();
        self.price.abs() * if self.quotas.is_empty() { 1.0 } else { side(1.0).max(side(-1.0)) }
    }
}

fn scarcest(constraints: &[Constraint], most: usize) -> Vec<&Constraint> {
    let dearest = constraints.iter().fold(0.0, |dearest, constraint| constraint.price.abs().max(dearest));
    let priced = constraints.iter().filter(|constraint| constraint.price.abs() > INTERIOR_TRACE * dearest);
    largest(priced, most, |constraint| constraint.worth())
}

pub(crate) fn bottlenecks(constraints: &[Constraint]) -> Markup {
    let (priced, has_quotas) =
        (scarcest(constraints, usize::MAX), constraints.iter().any(|one| !one.quotas.is_empty()));
    let row = |one: &&Constraint| {
        let worth = has_quotas.then(|| digits(one.worth()));
        ([one.name.clone(), digits(one.price)].into_iter().chain(worth).collect(), one.worth())
    };
    html! { @if !constraints.is_empty() {
        p {
            (priced.len()) " of " (count(constraints.len(), "constraint")) " that the sectors share have a price: the change in the "
            "optimum for one more unit of the right-hand side. So a floor that costs a gain has a negative one."
            @if has_quotas { " They are ranked by the worth of all that changes hands in them." }
        }
        @if !priced.is_empty() { div.card {
            (bars(&["constraint", "price", "worth"][..2 + usize::from(has_quotas)], priced.iter().take(BOTTLENECKS).map(row)))
            (more(priced.len().saturating_sub(BOTTLENECKS), "prices.csv"))
        } }
    } }
}

pub(crate) fn who_gets_what(constraints: &[Constraint]) -> Markup {
    let shares = |one: &Constraint| {
        let holders = largest(one.quotas.iter().map(|(holder, quota)| (holder, *quota)), HOLDERS, |quota| quota.1);
        let rest = more(one.quotas.len() - holders.len(), "quotas.csv");
        card(&one.name, html! { (named_bars(["sector", "quota"], holders)) (rest) })
    };
    let mut worths = BTreeMap::<&str, f64>::new();
    for one in constraints.iter().filter(|one| !one.is_branchs && one.price != 0.0) {
        one.quotas.iter().for_each(|(holder, quota)| *worths.entry(holder).or_default() += one.price * quota);
    }
    let worths = named_bars(["sector or branch", "worth"], largest(worths, 15, |worth| worth.1));
    let charged = card("What its central quotas are worth at these prices", worths);
    let unpriced = constraints.iter().filter(|one| one.price == 0.0 && one.quotas.len() > 1);
    let shown = cards(scarcest(constraints, SHARED_OUT).into_iter().chain(unpriced).take(SHARED_OUT).map(shares));
    html! { @if constraints.iter().any(|one| !one.quotas.is_empty()) {
        p { "A quota is the sector's part of the constraint's sum. Orange bars are negative." }
        (shown) (charged)
    } }
}

pub(crate) fn sectors(plans: &[SectorPlan]) -> Markup {
    let each = (ACTIVITIES / plans.len().clamp(1, SECTORS)).min(60);
    let sector = |plan: &SectorPlan| {
        let top = plan.levels.iter().fold(0.0, |top, level| level.abs().max(top));
        let used: Vec<usize> =
            (0..plan.levels.len()).filter(|&at| plan.levels[at].abs() > INTERIOR_TRACE * top.max(1.0)).collect();
        let mut shown = largest(used.iter().copied(), each, |&at| plan.levels[at]);
        shown.sort_unstable();
        html! { details.card open[plans.len() <= 3] {
            summary { (printable(&plan.sector)) " " span.note { (used.len()) " of " (count(plan.levels.len(), "activity")) " used" } }
            (table(&["activity", "level"], shown.iter().map(|&at| vec![plan.activities[at].to_owned(), digits(plan.levels[at])])))
            (more(used.len() - shown.len(), "plan.csv; these are the largest"))
        } }
    };
    html! { (cards(plans.iter().take(SECTORS).map(sector))) (more(plans.len().saturating_sub(SECTORS), "plan.csv")) }
}
