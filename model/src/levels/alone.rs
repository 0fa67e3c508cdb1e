//! One sector or one branch, cut loose from the rest by its quotas: Kornai's models (1) and (2) of 1969.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::Level;
use crate::divided::{CentreModel, Divided};
use crate::lp::Lp;
use crate::wording::{closest, list};
use crate::{CENTRE, InputError, Interval};

/// A quota as a file gives it.
pub struct Allowance {
    pub holder: String,
    pub constraint: String,
    pub quota: f64,
}

/// The model of the sector or branch `name`. Each constraint from above it allows what `name` has been given, or
/// else all of its members together. `allowed` turns a constraint's sides and a quota into the uses that it allows.
/// The quotas come from `file`.
pub fn alone(
    model: Divided,
    name: &str,
    quotas: &[Allowance],
    allowed: fn(Interval, f64) -> Interval,
    file: &Path,
) -> Result<Divided, InputError> {
    let (whole, branches) = (model.centre.lp.clone(), model.centre.branches.clone());
    let top = Level::place(model, &[]);
    let mut part = match (
        top.all().into_iter().skip(1).find(|level| level.name == name),
        top.all_sectors().find(|sector| sector.name == name),
    ) {
        (Some(branch), _) => branch.clone().flatten().map_err(|(_, cause)| InputError::new(file, cause))?,
        (_, Some(sector)) => {
            let lp = Lp { sense: whole.sense, ..Lp::default() };
            Divided {
                centre: CentreModel { lp, sectors: vec![name.to_owned()], ..CentreModel::default() },
                sectors: vec![sector.clone()],
            }
        }
        _ => {
            let known = top.all().into_iter().flat_map(|level| &level.centre.sectors).map(String::as_str);
            let hint = closest(name, known).map_or(String::new(), |close| format!("; did you mean `{close}`?"));
            return Err(InputError::new(file, format!("there is no sector or branch `{name}`{hint}")));
        }
    };
    let is_tied = |level: &&Level| level.centre.ties.iter().any(|tie| level.centre.sectors[tie.sector] == name);
    if top.all().iter().any(is_tied) {
        let error = InputError::new(
            file,
            format!("{name} shares activities with others, and quotas do not settle their levels"),
        );
        return Err(error.hint(
            "`split` the model, fix those levels by bounds in the part's own file, and solve that with --quotas",
        ));
    }

    let (mut own, mut members) = (HashMap::default(), HashMap::<&str, f64>::default());
    let holders: HashSet<(&str, &str)> = quotas.iter().map(|given| (&*given.holder, &*given.constraint)).collect();
    for Allowance { holder, constraint, quota } in quotas.iter().filter(|given| given.holder != CENTRE) {
        if holder == name {
            own.insert(constraint.as_str(), *quota);
        } else if branches.is_within(holder, name)
            && !branches
                .above(holder)
                .take_while(|&above| above != name)
                .any(|above| holders.contains(&(above, constraint)))
        {
            *members.entry(constraint).or_default() += quota;
        }
    }
    let used = part.sectors.iter().flat_map(|sector| sector.lp.constraints.iter().zip(sector.lp.matrix.row_maxima()));
    let used: HashSet<String> = used.filter(|(_, size)| *size > 0.0).map(|(row, _)| row.to_owned()).collect();
    let (inner, mut lacking) = (part.centre.lp.constraints.clone(), Vec::new());
    let inner = inner.positions();
    for (row, &sides) in
        whole.constraints.iter().zip(&whole.sides).filter(|(row, _)| used.contains(*row) && !inner.contains_key(row))
    {
        let Some(&quota) = own.get(row).or(members.get(row)) else {
            lacking.push(row);
            continue;
        };
        let lp = &mut part.centre.lp;
        lp.push_free_row(row, &vec![0.0; lp.bounds.len()]);
        lp.sides.pop();
        lp.sides.push(allowed(sides, quota));
    }
    if lacking.is_empty() {
        Ok(part)
    } else {
        Err(InputError::new(file, format!("{name} is given no quota in {}", list(lacking))))
    }
}
