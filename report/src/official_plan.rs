//! Reads an official plan, in the form of a result's `plan.csv` or `quotas.csv`.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use counterplan_shared::InputError;
use counterplan_shared::divided::{CENTRE, CentreModel, Divided};
use counterplan_shared::formats::table::{Row, Table};
use counterplan_shared::outcome::Quota;

/// The quotas of an official plan. The file gives them, or the levels of activities that imply them.
/// Levels need `model`, which a separate centre does not have. An activity that is not listed stands at zero.
pub fn read_official_plan(
    path: &Path,
    centre: &CentreModel,
    model: Option<&Divided>,
) -> Result<Vec<Quota>, InputError> {
    let table = Table::read_result(path, "sector")?;
    let sector_column = table.column("sector")?;
    let known: HashMap<&str, usize> = centre.sectors.iter().map(String::as_str).chain([CENTRE]).zip(0..).collect();
    let sector = |row: &Row| {
        let name = row.name(sector_column);
        known.get(name).copied().ok_or_else(|| {
            table
                .error(row, format!("there is no sector `{name}`"))
                .suggest(name, centre.sectors.iter().map(String::as_str))
        })
    };
    let quotas = match (table.find("level"), model) {
        (None, _) => {
            listed_figures(&table, ["constraint", "quota"], sector, &vec![&centre.lp.constraints; known.len()])?
        }
        (Some(_), Some(model)) => {
            let names: Vec<_> = model.owners().map(|(_, lp)| &lp.activities).collect();
            implied_quotas(model, &listed_figures(&table, ["activity", "level"], sector, &names)?)
        }
        (Some(_), None) => {
            let error = table.error(&table.header, "the centre does not know the sectors' activities");
            return Err(error.hint("give it quotas, in the columns sector, constraint and quota"));
        }
    };
    let name = |sector: usize| centre.sectors.get(sector).map_or(CENTRE, String::as_str).to_owned();
    Ok(quotas
        .into_iter()
        .map(|((sector, constraint), quota)| Quota { sector: name(sector), constraint, quota, shadow_price: None })
        .collect())
}

/// The table's figures by sector and by the position of their name among that sector's `names`.
fn listed_figures(
    table: &Table,
    [noun, figure]: [&str; 2],
    sector: impl Fn(&Row) -> Result<usize, InputError>,
    names: &[&counterplan_shared::Names],
) -> Result<BTreeMap<(usize, usize), f64>, InputError> {
    let (name_column, figure_column) = (table.column(noun)?, table.column(figure)?);
    let mut positions = HashMap::new();
    let mut figures = BTreeMap::new();
    for row in &table.rows {
        let (sector, name) = (sector(row)?, row.name(name_column));
        let known = positions.entry(std::ptr::from_ref(names[sector])).or_insert_with(|| names[sector].positions());
        let unknown = || {
            table.error(row, format!("there is no {noun} `{name}` for this sector")).suggest(name, names[sector].iter())
        };
        if figures
            .insert((sector, *known.get(name).ok_or_else(unknown)?), table.required_number(row, figure_column)?)
            .is_some()
        {
            return Err(table.error(row, format!("`{name}` comes twice for this sector")));
        }
    }
    Ok(figures)
}

fn implied_quotas(model: &Divided, levels: &BTreeMap<(usize, usize), f64>) -> BTreeMap<(usize, usize), f64> {
    let central = model.centre.lp.constraints.positions();
    let (shared, centre) = (model.centre.shared_activities(), model.sectors.len());
    let level = |owner: usize, column: usize| levels.get(&(owner, column)).copied().unwrap_or(0.0);
    let mut quotas = BTreeMap::new();
    for (sector, (_, lp)) in model.owners().enumerate() {
        let copy_of = |name: &str| shared.get(sector)?.get(name).copied();
        let levels: Vec<f64> = lp
            .activities
            .iter()
            .enumerate()
            .map(|(column, name)| copy_of(name).map_or(level(sector, column), |original| level(centre, original)))
            .collect();
        let uses = lp.constraints.iter().zip(lp.matrix.times(&levels));
        quotas.extend(uses.filter_map(|(row, used)| Some(((sector, *central.get(row)?), used))));
    }
    quotas.extend(
        model
            .centre
            .ties
            .iter()
            .zip(central.len()..)
            .map(|(tie, row)| ((tie.sector, row), level(centre, tie.activity))),
    );
    quotas
}
