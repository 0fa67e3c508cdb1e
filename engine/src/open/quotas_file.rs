//! The quotas under which one sector or branch is solved alone, in the form of a result's `quotas.csv`.

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::formats::table::Table;
use counterplan_model::levels::{Allowance, alone};
use counterplan_model::lp::Lp;
use counterplan_model::wording::list;
use counterplan_shared::protocol::{RELATIONS, allowed_uses, relation};
use foldhash::HashSet;

/// The sector or branch `name` of the model, under its quotas in the file.
pub fn part_under(model: Divided, name: &str, path: &Path) -> Result<Divided, InputError> {
    let quotas = allowances(&Table::read_result(path, "constraint")?)?;
    alone(model, name, &quotas, |sides, quota| allowed_uses(relation(sides), quota), path)
}

/// A sector's own file under its quotas. With no centre to ask, the file must give their relations.
pub fn sector_under(sector: Sector, path: &Path) -> Result<Divided, InputError> {
    let table = Table::read_result(path, "constraint")?;
    let hint = "for a part of a whole model, add --only NAME";
    let column = table.column("relation").map_err(|error| error.hint(hint))?;
    let (own, mut rows) = (sector.lp.constraints.positions(), Vec::new());
    for (row, given) in table.rows.iter().zip(allowances(&table)?).filter(|(_, given)| given.holder == sector.name) {
        let known = RELATIONS.into_iter().find(|(_, name)| name.eq_ignore_ascii_case(row.cell(column)));
        let (relation, _) =
            known.ok_or_else(|| table.error(row, "the relation must be at_most, at_least or equals"))?;
        if !own.contains_key(given.constraint.as_str()) {
            let error = table.error(row, format!("the sector has no row `{}`", given.constraint));
            return Err(error.suggest(&given.constraint, sector.lp.constraints.iter()));
        }
        rows.push((given.constraint, allowed_uses(relation, given.quota)));
    }
    if rows.is_empty() {
        return Err(InputError::new(path, format!("there is no quota for a sector `{}`", sector.name)).hint(hint));
    }
    let free = sector.lp.constraints.iter().zip(&sector.lp.sides).filter(|(_, sides)| sides.is_free());
    let unlimited = list(free.map(|(name, _)| name).filter(|name| rows.iter().all(|(limited, _)| limited != name)));
    if !unlimited.is_empty() {
        tracing::warn!("{}: these rows of the sector have no quota, and so no limit: {unlimited}", path.display());
    }
    let centre = CentreModel {
        lp: Lp::with_constraints(sector.lp.sense, rows),
        sectors: vec![sector.name.clone()],
        ..CentreModel::default()
    };
    Ok(Divided { centre, sectors: vec![sector] })
}

fn allowances(table: &Table) -> Result<Vec<Allowance>, InputError> {
    let [holder, constraint, quota] = [table.column("sector")?, table.column("constraint")?, table.column("quota")?];
    let (mut seen, mut quotas) = (HashSet::default(), Vec::new());
    for row in &table.rows {
        let (holder, constraint) = (row.name(holder), row.name(constraint));
        if !seen.insert((holder, constraint)) {
            return Err(table.error(row, "this quota comes twice"));
        }
        quotas.push(Allowance {
            holder: holder.to_owned(),
            constraint: constraint.to_owned(),
            quota: table.required_number(row, quota)?,
        });
    }
    Ok(quotas)
}
