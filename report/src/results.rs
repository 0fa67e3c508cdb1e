//! Writes the result files of a run.

use counterplan_model::economy_view::{EconomyView, ItemPrices, ProductAccount};
use counterplan_model::formats::output::{OutputFolder, lasting, of_text};
use counterplan_model::formats::result_files::RESULT;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Evidence, Outcome, SectorPlan, Status};
use counterplan_model::{CENTRE, Result};
use counterplan_shared::progress::Progress;

use crate::history::History;
use crate::layout::{ECONOMY_PLAN, ECONOMY_PRICES, WEIGHTS, centres_parts};
use crate::parts::write_parts;
use crate::tables::{number, text, write_central_program, write_prices, write_quotas, write_table};
use crate::{RunRecord, html};

/// `centre` has the constraints that the outcome refers to. With `progress` there is a `history.csv` too.
pub fn write_results(
    out: &OutputFolder,
    record: &RunRecord,
    outcome: &Outcome,
    centre: &Lp,
    economy: Option<&EconomyView>,
    progress: Option<&Progress>,
) -> Result {
    let has_prices = |part: &SectorPlan| !part.rows.is_empty() || part.sector != CENTRE && !part.margins.is_empty();
    // Some sectors may have given their parts of it, even if not all have.
    let evidence = match outcome.status {
        Status::Infeasible => Some(Evidence::Multipliers),
        Status::Unbounded => Some(Evidence::Ray),
        _ => outcome.plans.iter().any(has_prices).then_some(Evidence::Prices),
    };
    write_parts(out, centres_parts(out.path()), &outcome.plans, evidence)?;
    if outcome.objective.is_some() {
        write_quotas(out, &outcome.quotas, centre)?;
    }
    if !outcome.central_program.is_empty() {
        write_central_program(out, &outcome.central_program, centre)?;
    }
    if outcome.bound.is_some() {
        write_prices(out, centre.constraints.iter(), &outcome.prices)?;
    }
    if !outcome.weights.is_empty() {
        let rows = outcome.weights.iter().map(|weight| {
            let name = if weight.proposal.is_empty() { "at the centre's prices" } else { &weight.proposal };
            [text(&weight.sector), text(name), number(weight.weight), number(weight.contribution)]
        });
        write_table(out, WEIGHTS, ["sector", "proposal", "weight", "contribution"], rows)?;
    }
    economy.iter().try_for_each(|economy| write_economy(out, economy))?;
    progress.iter().try_for_each(|progress| History::write(out, progress))?;
    out.write(RESULT, lasting(of_text(&record.json())))?;
    let plans = if outcome.objective.is_some() { &outcome.plans[..] } else { &[] };
    // The result stands without its report.
    if let Err(error) = html::of_run(out.path(), Some(plans)).and_then(|page| html::write(out, &page)) {
        tracing::warn!("there is no report: {error}");
    }
    Ok(())
}

fn write_economy(out: &OutputFolder, economy: &EconomyView) -> Result {
    let periods = || economy.periods.iter().enumerate();
    if !economy.prices.is_empty() {
        let rows = economy.prices.iter().flat_map(|ItemPrices { item, is_factor, prices, discount_rates }| {
            let kind = if *is_factor { "factor" } else { "product" };
            periods().map(move |(at, period)| {
                [text(item), kind.into(), text(period), number(prices[at]), number(discount_rates[at])]
            })
        });
        write_table(out, ECONOMY_PRICES, ["item", "kind", "period", "price", "discount_rate"], rows)?;
    }
    if !economy.accounts.is_empty() {
        let rows = economy.accounts.iter().flat_map(|account| {
            let flows = [&account.production, &account.investment, &account.exports, &account.imports];
            periods().map(move |(at, period)| {
                [text(&account.product), text(period)].into_iter().chain(flows.map(|flow| number(flow[at])))
            })
        });
        write_table(out, ECONOMY_PLAN, ProductAccount::COLUMNS, rows)?;
    }
    Ok(())
}
