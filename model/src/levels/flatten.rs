//! The way back from levels to one centre that has all their constraints and activities.

use foldhash::{HashMap, HashSet};

use super::Level;
use crate::branches::Branches;
use crate::divided::{CentreModel, Divided, Sector, Tie};
use crate::lp::Lp;
use crate::{Interval, Names};

struct Activity {
    name: String,
    objective: f64,
    bounds: Interval,
    is_integer: bool,
    entries: Vec<(usize, f64)>,
    sectors: Vec<String>,
}

#[derive(Default)]
struct Flat {
    rows: Vec<(String, Interval)>,
    give_way_first: Vec<usize>,
    constant: f64,
    activities: Vec<Activity>,
    positions: HashMap<String, usize>,
    sectors: Vec<Sector>,
    memberships: Vec<(String, String)>,
}

/// A fault, with the name of the level that has it.
type Fault = (String, String);

impl Level {
    /// A branch's constraint whose name is also used outside the branch becomes `branch.name`.
    pub fn flatten(mut self) -> Result<Divided, Fault> {
        if self.branches.is_empty() {
            return Ok(Divided { centre: self.centre, sectors: self.sectors });
        }
        let everywhere = self.row_counts();
        self.qualify(&everywhere, &HashSet::default())?;
        let (mut flat, sense) = (Flat::default(), self.centre.lp.sense);
        flat.take(self, &HashSet::default(), true)?;

        let mut lp = Lp { constant: flat.constant, ..Lp::with_constraints(sense, flat.rows) };
        let sectors: Names = flat.sectors.iter().map(|sector| &sector.name).collect();
        let (positions, mut ties) = (sectors.positions(), Vec::new());
        for (activity, Activity { name, objective, bounds, is_integer, entries, sectors }) in
            flat.activities.into_iter().enumerate()
        {
            lp.push_activity(&name, objective, bounds, entries);
            lp.mark_last(is_integer);
            ties.extend(sectors.iter().map(|name| Tie { activity, sector: positions[name.as_str()] }));
        }
        let (sectors, branches) = (sectors.iter().map(str::to_owned).collect(), Branches::of_tree(flat.memberships));
        Ok(Divided {
            centre: CentreModel {
                lp,
                sectors,
                give_way_first: flat.give_way_first,
                ties,
                branches,
                parties: Vec::new(),
            },
            sectors: flat.sectors,
        })
    }

    /// How many models at this level and below have a row of each name.
    fn row_counts(&self) -> HashMap<String, usize> {
        let models =
            self.all().into_iter().map(|level| &level.centre.lp).chain(self.all_sectors().map(|sector| &sector.lp));
        let mut counts = HashMap::default();
        models.flat_map(|lp| lp.constraints.iter()).for_each(|name| *counts.entry(name.to_owned()).or_default() += 1);
        counts
    }

    fn qualify(&mut self, everywhere: &HashMap<String, usize>, above: &HashSet<String>) -> Result<(), Fault> {
        let above: HashSet<String> =
            above.iter().cloned().chain(self.centre.lp.constraints.iter().map(str::to_owned)).collect();
        for branch in &mut self.branches {
            let (inside, own) = (branch.row_counts(), branch.centre.lp.constraints.clone());
            if let Some(name) = own.iter().find(|name| above.contains(*name)) {
                return Err((branch.name.clone(), format!("a level above has a constraint `{name}` too")));
            }
            branch.qualify(everywhere, &above)?;
            let clashing = own.iter().filter(|name| everywhere[*name] > inside[*name]);
            branch.rename(&clashing.map(|name| (name, format!("{}.{name}", branch.name))).collect());
        }
        Ok(())
    }

    fn rename(&mut self, new: &HashMap<&str, String>) {
        for lp in self.sectors.iter_mut().map(|sector| &mut sector.lp).chain([&mut self.centre.lp]) {
            lp.constraints = lp.constraints.iter().map(|name| new.get(name).map_or(name, String::as_str)).collect();
        }
        self.branches.iter_mut().for_each(|branch| branch.rename(new));
    }
}

impl Flat {
    /// `copies` are the activities that its parent says that this level shares.
    fn take(&mut self, level: Level, copies: &HashSet<&str>, is_top: bool) -> Result<(), Fault> {
        let Level { name, centre, sectors, branches } = level;
        let (lp, first_row) = (&centre.lp, self.rows.len());
        if let Some(missing) = copies.iter().filter(|copy| !lp.activities.iter().any(|own| own == **copy)).min() {
            return Err((
                name,
                format!("there is no activity `{missing}`, which its parent says that this branch shares"),
            ));
        }
        self.rows.extend(lp.constraints.iter().map(str::to_owned).zip(lp.sides.iter().copied()));
        self.give_way_first.extend(centre.give_way_first.iter().map(|row| first_row + row));
        self.constant += lp.constant;
        for (column, own) in lp.activities.iter().enumerate() {
            if !copies.contains(own) {
                if self.positions.insert(own.to_owned(), self.activities.len()).is_some() {
                    return Err((
                        name,
                        format!("another level has an activity `{own}` too, and does not share it with this one"),
                    ));
                }
                let (entries, sectors) = Default::default();
                self.activities.push(Activity {
                    name: own.to_owned(),
                    objective: 0.0,
                    bounds: Interval::FREE,
                    is_integer: false,
                    entries,
                    sectors,
                });
            }
            let activity = &mut self.activities[self.positions[own]];
            activity.objective += lp.objective[column];
            activity.bounds = activity.bounds.intersect(lp.bounds[column]);
            activity.is_integer |= lp.is_integer(column);
            activity.entries.extend(lp.matrix.column(column).map(|(row, value)| (first_row + row, value)));
        }
        let mut sectors: HashMap<_, _> = sectors.into_iter().map(|sector| (sector.name.clone(), sector)).collect();
        let mut branches: HashMap<_, _> = branches.into_iter().map(|branch| (branch.name.clone(), branch)).collect();
        for (member, shared) in centre.sectors.iter().zip(centre.shared_activities()) {
            self.memberships.extend((!is_top).then(|| (member.clone(), name.clone())));
            match branches.remove(member) {
                Some(branch) => self.take(branch, &shared.into_keys().collect(), false)?,
                None => {
                    shared
                        .into_keys()
                        .for_each(|own| self.activities[self.positions[own]].sectors.push(member.clone()));
                    self.sectors.extend(sectors.remove(member));
                }
            }
        }
        Ok(())
    }
}
