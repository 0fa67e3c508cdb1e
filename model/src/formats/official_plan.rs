//! Reads an official plan, in the form of a result's `plan.csv` or `quotas.csv`.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::table::{Row, Table};
use crate::divided::{CentreModel, Divided};
use crate::outcome::{Quota, SectorPlan};
use crate::{CENTRE, Names, Result};

pub enum Official {
    /// An activity that is not listed stands at zero.
    Levels(Vec<SectorPlan>),
    Quotas(Vec<Quota>),
}

/// Quotas are for `centre`. Levels are checked against the whole `model` if there is one, and else by the sectors.
pub fn read(path: &Path, centre: &CentreModel, model: Option<&Divided>) -> Result<Official> {
    let table = Table::read_result(path, "sector")?;
    if table.rows.is_empty() {
        return Err(table.error(&table.header, "the plan has no lines below this header"));
    }
    if table.find("level").is_some() {
        return levels(&table, model).map(Official::Levels);
    }
    let holders: Names = centre.sectors.iter().map(String::as_str).chain([CENTRE]).collect();
    let (holders, constraints) = (Known::new("sector", &holders), Known::new("constraint", &centre.lp.constraints));
    let quota = |(row, sector, name, quota): Line| {
        holders.position(&table, row, sector)?;
        let constraint = constraints.position(&table, row, name)?;
        Ok(Quota { sector: sector.to_owned(), constraint, quota, shadow_price: None })
    };
    lines(&table, "constraint", "quota")?.into_iter().map(quota).collect::<Result<_, _>>().map(Official::Quotas)
}

fn levels(table: &Table, model: Option<&Divided>) -> Result<Vec<SectorPlan>> {
    let owners: Names = model.iter().flat_map(|model| model.owners()).map(|(name, _)| name).collect();
    let activities: Vec<Known> =
        model.iter().flat_map(|model| model.owners()).map(|(_, lp)| Known::new("activity", &lp.activities)).collect();
    let (owners, mut plans, mut positions) = (Known::new("sector", &owners), Vec::new(), HashMap::default());
    for (row, sector, name, level) in lines(table, "activity", "level")? {
        if model.is_some() {
            activities[owners.position(table, row, sector)?].position(table, row, name)?;
        }
        let position = *positions.entry(sector).or_insert_with(|| {
            plans.push(SectorPlan { sector: sector.to_owned(), ..SectorPlan::default() });
            plans.len() - 1
        });
        plans[position].activities.push(name);
        plans[position].levels.push(level);
    }
    Ok(plans)
}

/// A row with its sector, its name and its figure.
type Line<'a> = (&'a Row, &'a str, &'a str, f64);

fn lines<'a>(table: &'a Table, noun: &str, figure: &str) -> Result<Vec<Line<'a>>> {
    let ([sector, name, figure], mut seen) = (table.columns(["sector", noun, figure])?, HashSet::default());
    let line = |row: &'a Row| match (row.name(sector), row.name(name)) {
        key if seen.insert(key) => Ok((row, key.0, key.1, table.required_number(row, figure)?)),
        (_, name) => Err(table.error(row, format!("`{name}` comes twice for this sector"))),
    };
    table.rows.iter().map(line).collect()
}

struct Known<'a> {
    noun: &'static str,
    names: &'a Names,
    positions: HashMap<&'a str, usize>,
}

impl<'a> Known<'a> {
    fn new(noun: &'static str, names: &'a Names) -> Self {
        Self { noun, names, positions: names.positions() }
    }

    fn position(&self, table: &Table, row: &Row, name: &str) -> Result<usize> {
        let place = if self.noun == "sector" { "" } else { " for this sector" };
        let unknown =
            || table.error(row, format!("there is no {} `{name}`{place}", self.noun)).suggest(name, self.names.iter());
        self.positions.get(name).copied().ok_or_else(unknown)
    }
}

/// What each owner uses of the central constraints and the ties at these levels.
pub fn implied_quotas(model: &Divided, plans: &[SectorPlan]) -> Vec<Quota> {
    let (central, levels) = (model.centre.lp.constraints.positions(), model.levels_in(plans));
    let quota =
        |sector: &str, constraint, quota| Quota { sector: sector.to_owned(), constraint, quota, shadow_price: None };
    let mut quotas = Vec::new();
    for ((owner, lp), levels) in model.owners().zip(&levels) {
        let uses = lp.constraints.iter().zip(lp.matrix.times(levels));
        quotas.extend(uses.filter_map(|(row, used)| Some(quota(owner, *central.get(row)?, used))));
    }
    for (tie, row) in model.centre.ties.iter().zip(central.len()..) {
        quotas.push(quota(&model.centre.sectors[tie.sector], row, levels[model.sectors.len()][tie.activity]));
    }
    quotas
}
