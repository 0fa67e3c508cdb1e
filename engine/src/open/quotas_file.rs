//! The quotas under which one sector or branch is solved alone, in the form of a result's `quotas.csv`.

use std::path::Path;

use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::formats::model_folder::{CENTRE_FILE, located, read_centre, read_sector};
use counterplan_model::formats::table::Table;
use counterplan_model::levels::{Allowance, alone};
use counterplan_model::lp::Lp;
use counterplan_model::shares::{CentralNames, CentralRow, Parties};
use counterplan_model::wording::list;
use counterplan_model::{InputError, Interval};
use counterplan_shared::protocol::{RELATIONS, allowed_uses, relation};
use foldhash::HashSet;

/// The relation of a share that has no limit.
const FREE: &str = "free";

/// The sector or branch `name` of the model, under its quotas in the file.
pub fn part_under(model: Divided, name: &str, path: &Path) -> Result<Divided, InputError> {
    let quotas = allowances(&Table::read_result(path, "constraint")?)?;
    alone(model, name, &quotas, |sides, quota| allowed_uses(relation(sides), quota), path)
}

/// A sector's own file under its quotas. With no centre to ask, the file of quotas must give their relations.
pub fn sector_under(file: &Path, path: &Path) -> Result<Divided, InputError> {
    let (mut sector, table) = (read_sector(file)?, Table::read_result(path, "constraint")?);
    let hint = "for a part of a whole model, add --only NAME";
    let column = table.column("relation").map_err(|error| error.hint(hint))?;
    let (quotas, mut lines) = (allowances(&table)?, Vec::new());
    for (line, given) in table.rows.iter().zip(&quotas).filter(|(_, given)| given.holder == sector.name) {
        let sides = match RELATIONS.into_iter().find(|(_, name)| name.eq_ignore_ascii_case(line.cell(column))) {
            Some((relation, _)) => allowed_uses(relation, given.quota),
            None if line.cell(column).eq_ignore_ascii_case(FREE) => Interval::FREE,
            None => return Err(table.error(line, format!("the relation must be at_most, at_least, equals or {FREE}"))),
        };
        lines.push((line, CentralRow { name: &given.constraint, sides, parties: &Parties::Unrecorded }));
    }
    if lines.is_empty() {
        return Err(InputError::new(path, format!("there is no quota for a sector `{}`", sector.name)).hint(hint));
    }
    let names = CentralNames::new(lines.iter().map(|(_, row)| *row));
    names.match_shares(&mut sector.lp, &[]).map_err(|error| located(file, &error))?;
    let own = sector.lp.constraints.positions();
    for (line, CentralRow { name, .. }) in &lines {
        let unknown =
            || table.error(line, format!("the sector has no row `{name}`")).suggest(name, sector.lp.constraints.iter());
        sector.lp.sides[*own.get(name).ok_or_else(unknown)?] = Interval::FREE;
    }
    let lacking = list(known_shares(&sector, file, &quotas).iter().filter(|name| names.position(name).is_none()));
    if !lacking.is_empty() {
        let error = InputError::new(path, format!("{} is given no quota in {lacking}", sector.name));
        return Err(error.hint(format!("add a line for each; the relation {FREE} stands for no limit")));
    }
    let rows = lines.iter().filter(|(_, row)| !row.sides.is_free()).map(|(_, row)| (row.name, row.sides));
    let lp = Lp::with_constraints(sector.lp.sense, rows);
    let centre = CentreModel { lp, ..CentreModel::over_one(&sector.name, sector.lp.sense) };
    Ok(Divided { centre, sectors: vec![sector] })
}

/// The sector's rows that are known to be shares. The centre's file tells, if it lies where `split` put it. Otherwise
/// they are the rows without limits, and those in which any sector has a quota.
fn known_shares<'a>(Sector { name, lp }: &'a Sector, file: &Path, quotas: &[Allowance]) -> Vec<&'a str> {
    let centre =
        read_centre(&file.with_file_name("..").join(CENTRE_FILE)).ok().filter(|centre| centre.sectors.contains(name));
    let (sides, parties) = (Interval::FREE, &Parties::Unrecorded);
    let named = quotas.iter().map(|given| CentralRow { name: &given.constraint, sides, parties });
    let central = CentralNames::new(named.chain(centre.iter().flat_map(CentreModel::central_rows)));
    let is_share =
        |&row: &usize| central.has_spelling(&lp.constraints[row]) || centre.is_none() && lp.sides[row].is_free();
    let sizes = lp.matrix.row_maxima();
    (0..sizes.len()).filter(|&row| sizes[row] > 0.0).filter(is_share).map(|row| &lp.constraints[row]).collect()
}

fn allowances(table: &Table) -> Result<Vec<Allowance>, InputError> {
    let [holder, constraint, quota] = [table.column("sector")?, table.column("constraint")?, table.column("quota")?];
    let (mut seen, mut quotas) = (HashSet::default(), Vec::new());
    for row in &table.rows {
        let (holder, constraint) = (row.name(holder), row.name(constraint));
        if !seen.insert((holder, constraint)) {
            return Err(table.error(row, "this quota comes twice"));
        }
        let quota = table.required_number(row, quota)?;
        quotas.push(Allowance { holder: holder.to_owned(), constraint: constraint.to_owned(), quota });
    }
    Ok(quotas)
}
