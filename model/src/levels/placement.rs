//! Gives each constraint to the lowest level that covers its sectors.
//!
//! An activity that no sector owns has one place. So the constraints that it enters go to one level together, which
//! also covers the sectors that share it.

use foldhash::HashMap;

use super::Level;
use crate::branches::Branches;
use crate::divided::{CentreModel, Divided, Sector, Tie};
use crate::{CENTRE, Lists};

/// The levels by number. The top is 0, and a branch comes after its parent.
struct Tree {
    names: Vec<String>,
    parents: Vec<usize>,
    /// By sector: the level that it hangs from.
    homes: Vec<usize>,
}

impl Level {
    /// `pinned` names constraints that stay at the top.
    pub fn place(model: Divided, pinned: &[&str]) -> Self {
        let Divided { centre, sectors } = model;
        if centre.branches.is_empty() {
            return Self { name: CENTRE.to_owned(), centre, sectors, branches: Vec::new() };
        }
        let tree = Tree::new(&centre);
        let places = tree.places(&centre, &sectors, pinned);
        let rows = Lists::grouped(tree.names.len(), places.iter().copied().zip(0..centre.lp.sides.len() as u32));
        let mut levels: Vec<Self> = (0..tree.names.len())
            .map(|level| tree.level(level, &centre, &rows[level], &places[centre.lp.sides.len()..]))
            .collect();
        sectors.into_iter().zip(&tree.homes).for_each(|(sector, &home)| levels[home].sectors.push(sector));
        for level in (1..levels.len()).rev() {
            let branch = levels.remove(level);
            levels[tree.parents[level]].branches.insert(0, branch);
        }
        levels.remove(0)
    }
}

impl Tree {
    fn new(centre: &CentreModel) -> Self {
        let mut tree = Self { names: vec![CENTRE.to_owned()], parents: vec![0], homes: Vec::new() };
        let mut numbers = HashMap::default();
        for sector in &centre.sectors {
            let above: Vec<&str> = centre.branches.above(sector).collect();
            let home = above.into_iter().rev().fold(0, |parent, branch| {
                *numbers.entry(branch).or_insert_with(|| {
                    tree.names.push(branch.to_owned());
                    tree.parents.push(parent);
                    tree.names.len() - 1
                })
            });
            tree.homes.push(home);
        }
        tree
    }

    fn lowest_above_both(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            (a, b) = (self.parents[a.max(b)], a.min(b));
        }
        a
    }

    /// The level of each central constraint, and then of each of the centre's activities.
    fn places(&self, centre: &CentreModel, sectors: &[Sector], pinned: &[&str]) -> Vec<usize> {
        let (rows, central) = (centre.lp.sides.len(), centre.lp.constraints.positions());
        let groups = centre.lp.matrix.components();
        let mut places: Vec<Option<usize>> = vec![None; groups.len()];
        let mut cover = |item: usize, level: usize| {
            let place = &mut places[groups[item]];
            *place = Some(place.map_or(level, |other| self.lowest_above_both(level, other)));
        };
        for (Sector { lp, .. }, &home) in sectors.iter().zip(&self.homes) {
            lp.used_rows().filter_map(|name| central.get(name)).for_each(|&row| cover(row, home));
        }
        centre.ties.iter().for_each(|tie| cover(rows + tie.activity, self.homes[tie.sector]));
        pinned.iter().filter_map(|name| central.get(name)).for_each(|&row| cover(row, 0));
        groups.iter().map(|&group| places[group].unwrap_or(0)).collect()
    }

    /// The member of `level` that is the sector or has it below: the sector's name, or a branch's.
    fn member_for<'a>(&'a self, level: usize, sector: usize, centre: &'a CentreModel) -> Option<&'a str> {
        let (mut name, mut home) = (&centre.sectors[sector], self.homes[sector]);
        while home > level {
            (name, home) = (&self.names[home], self.parents[home]);
        }
        (home == level).then_some(name)
    }

    /// Without its members' models. It has a copy of each activity from above that one of its sectors shares.
    fn level(&self, level: usize, centre: &CentreModel, rows: &[u32], activity_places: &[usize]) -> Level {
        let (mut members, mut positions) = (Vec::new(), HashMap::default());
        let mut member_of = |sector| {
            let name = self.member_for(level, sector, centre)?;
            Some(*positions.entry(name).or_insert_with(|| {
                members.push(name.to_owned());
                members.len() - 1
            }))
        };
        let member_of: Vec<Option<usize>> = (0..centre.sectors.len()).map(&mut member_of).collect();
        let passes_here = |tie: &&Tie| activity_places[tie.activity] <= level && member_of[tie.sector].is_some();
        let own = (0..activity_places.len()).filter(|&column| activity_places[column] == level);
        let mut columns: Vec<usize> =
            own.chain(centre.ties.iter().filter(passes_here).map(|tie| tie.activity)).collect();
        columns.sort_unstable();
        columns.dedup();

        let mut part = centre.part(&rows.iter().map(|&row| row as usize).collect::<Vec<_>>(), &columns);
        for (objective, &column) in part.lp.objective.iter_mut().zip(&columns) {
            *objective *= f64::from(activity_places[column] == level);
        }
        part.ties = part.ties.iter().filter_map(|tie| Some(Tie { sector: member_of[tie.sector]?, ..*tie })).collect();
        part.ties.sort_by_key(|tie| (tie.activity, tie.sector));
        part.ties.dedup();
        if level > 0 {
            part.lp.constant = 0.0;
        }
        let centre = CentreModel { sectors: members, branches: Branches::default(), ..part };
        Level { name: self.names[level].clone(), centre, sectors: Vec::new(), branches: Vec::new() }
    }
}
