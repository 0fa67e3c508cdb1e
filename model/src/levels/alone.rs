//! One sector or one branch, cut loose from the rest by its quotas: Kornai's models (1) and (2) of 1969.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::Level;
use crate::divided::{CentreModel, Divided};
use crate::wording::{closest, list};
use crate::{CENTRE, InputError, Interval, Result};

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
) -> Result<Divided> {
    let (whole, branches) = (model.centre.lp.clone(), model.centre.branches.clone());
    let top = Level::place(model, &[]);
    let branch = top.all().into_iter().skip(1).find(|level| level.name == name);
    let mut part = if let Some(branch) = branch {
        branch.clone().flatten().map_err(|(_, cause)| InputError::new(file, cause))?
    } else if let Some(sector) = top.all_sectors().find(|sector| sector.name == name) {
        Divided { centre: CentreModel::over_one(name, whole.sense), sectors: vec![sector.clone()] }
    } else {
        let known = top.all().into_iter().flat_map(|level| &level.centre.sectors).map(String::as_str);
        let hint = closest(name, known).map_or(String::new(), |close| format!("; did you mean `{close}`?"));
        return Err(InputError::new(file, format!("there is no sector or branch `{name}`{hint}")));
    };
    let is_tied = |level: &&Level| level.centre.ties.iter().any(|tie| level.centre.sectors[tie.sector] == name);
    if top.all().iter().any(is_tied) {
        let cause = format!("{name} shares activities with others, and quotas do not settle their levels");
        let hint = "`split` the model, fix those levels by bounds in the part's own file, and solve that with --quotas";
        return Err(InputError::new(file, cause).hint(hint));
    }

    let (mut own, mut members) = (HashMap::default(), HashMap::<&str, f64>::default());
    let holders: HashSet<(&str, &str)> = quotas.iter().map(|given| (&*given.holder, &*given.constraint)).collect();
    for Allowance { holder, constraint, quota } in quotas.iter().filter(|given| given.holder != CENTRE) {
        let mut between = branches.above(holder).take_while(|&above| above != name);
        if holder == name {
            own.insert(constraint.as_str(), *quota);
        } else if branches.is_within(holder, name) && !between.any(|above| holders.contains(&(above, constraint))) {
            *members.entry(constraint).or_default() += quota;
        }
    }
    let used: HashSet<&str> = part.sectors.iter().flat_map(|sector| sector.lp.used_rows()).collect();
    let (inner, mut lacking) = (part.centre.lp.constraints.clone(), Vec::new());
    let inner = inner.positions();
    for (row, sides) in whole.named_sides().filter(|(row, _)| used.contains(row) && !inner.contains_key(row)) {
        let Some(&quota) = own.get(row).or(members.get(row)) else {
            lacking.push(row);
            continue;
        };
        let lp = &mut part.centre.lp;
        lp.push_free_row(row, &vec![0.0; lp.bounds.len()]);
        lp.sides.pop();
        lp.sides.push(allowed(sides, quota));
    }
    if !lacking.is_empty() {
        return Err(InputError::new(file, format!("{name} is given no quota in {}", list(lacking))));
    }
    Ok(part)
}
