//! The way back from levels to one centre that has all their constraints and activities.

use foldhash::{HashMap, HashSet};

use super::Level;
use crate::branches::Branches;
use crate::divided::{CentreModel, Divided, Sector, Tie};
use crate::{Interval, Matrix};

#[derive(Default)]
struct Flat {
    /// Its matrix and its branches are made at the end, from `columns` and `memberships`.
    centre: CentreModel,
    columns: Vec<Vec<(usize, f64)>>,
    memberships: Vec<(String, String)>,
    /// Of the centre's activities.
    positions: HashMap<String, usize>,
    sectors: Vec<Sector>,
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
        let mut flat = Flat::default();
        flat.centre.lp.sense = self.centre.lp.sense;
        flat.take(self, &HashSet::default(), true)?;

        let Flat { mut centre, columns, memberships, sectors, .. } = flat;
        centre.lp.matrix = Matrix::new(centre.lp.sides.len());
        columns.into_iter().for_each(|entries| centre.lp.matrix.push_column(entries));
        centre.lp.integers.sort_unstable();
        centre.lp.integers.dedup();
        centre.ties.sort_by_key(|tie| tie.activity);
        centre.branches = Branches::of_tree(memberships);
        Ok(Divided { centre, sectors })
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
        let (lp, all) = (&centre.lp, &mut self.centre.lp);
        let first_row = all.sides.len();
        if let Some(missing) = copies.iter().filter(|copy| !lp.activities.iter().any(|own| own == **copy)).min() {
            let cause = format!("there is no activity `{missing}`, which its parent says that this branch shares");
            return Err((name, cause));
        }
        lp.constraints.iter().for_each(|row| all.constraints.push(row));
        all.sides.extend(&lp.sides);
        all.constant += lp.constant;
        self.centre.give_way_first.extend(centre.give_way_first.iter().map(|row| first_row + row));
        for (column, own) in lp.activities.iter().enumerate() {
            if !copies.contains(own) {
                if self.positions.insert(own.to_owned(), self.columns.len()).is_some() {
                    let cause =
                        format!("another level has an activity `{own}` too, and does not share it with this one");
                    return Err((name, cause));
                }
                all.push_activity(own, 0.0, Interval::FREE, []);
                self.columns.push(Vec::new());
            }
            let activity = self.positions[own];
            all.objective[activity] += lp.objective[column];
            all.bounds[activity] = all.bounds[activity].intersect(lp.bounds[column]);
            all.integers.extend(lp.is_integer(column).then_some(activity));
            self.columns[activity].extend(lp.matrix.column(column).map(|(row, value)| (first_row + row, value)));
        }
        let mut sectors: HashMap<_, _> = sectors.into_iter().map(|sector| (sector.name.clone(), sector)).collect();
        let mut branches: HashMap<_, _> = branches.into_iter().map(|branch| (branch.name.clone(), branch)).collect();
        for (member, shared) in centre.sectors.iter().zip(centre.shared_activities()) {
            self.memberships.extend((!is_top).then(|| (member.clone(), name.clone())));
            if let Some(branch) = branches.remove(member) {
                self.take(branch, &shared.into_keys().collect(), false)?;
            } else if let Some(sector) = sectors.remove(member) {
                let tie = |own| Tie { activity: self.positions[own], sector: self.sectors.len() };
                self.centre.ties.extend(shared.into_keys().map(tie));
                self.centre.sectors.push(member.clone());
                self.sectors.push(sector);
            }
        }
        Ok(())
    }
}
