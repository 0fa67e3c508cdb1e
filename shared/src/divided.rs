//! A model divided into the centre's part and the sectors' parts, and the way back to one LP.

use foldhash::{HashMap, HashSet};

use crate::Interval;
use crate::branches::Branches;
use crate::division::Division;
use crate::lp::{Lp, Sense};
use crate::matrix::summed;
use crate::outcome::SectorPlan;

/// The name under which the centre's own activities appear among the sectors'.
pub const CENTRE: &str = "centre";

/// All that the centre knows.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct CentreModel {
    /// The central constraints, the activities that occur in them only, and the objective's sense and constant.
    pub lp: Lp,
    pub sectors: Vec<String>,
    /// Constraints that an explanation of infeasibility blames before the others, in ascending order.
    pub give_way_first: Vec<usize>,
    /// In the order of the activities.
    pub ties: Vec<Tie>,
    /// How the sectors are to be grouped. The constraints of all levels are in `lp` until they are placed.
    pub branches: Branches,
}

/// A sector shares one of the centre's activities: it has a column of the same name, which takes the same level.
/// Their coefficients add up, and the bounds of both hold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tie {
    pub activity: usize,
    pub sector: usize,
}

impl CentreModel {
    /// The model as the methods see it: each tie is one more central equation, after the real ones.
    pub fn with_tie_rows(&self) -> Self {
        let lp = &self.lp;
        let rows = lp.constraints.iter().map(str::to_owned).zip(lp.sides.iter().copied());
        let mut tied = Lp::with_constraints(
            lp.sense,
            rows.chain(self.ties.iter().map(|tie| (self.tie_name(tie), Interval::exactly(0.0)))),
        );
        let mut ties = self.ties.iter().zip(lp.sides.len()..).peekable();
        for (column, name) in lp.activities.iter().enumerate() {
            let tie_entries =
                std::iter::from_fn(|| ties.next_if(|(tie, _)| tie.activity == column).map(|(_, row)| (row, -1.0)));
            tied.push_activity(
                name,
                lp.objective[column],
                lp.bounds[column],
                lp.matrix.column(column).chain(tie_entries),
            );
        }
        Self { lp: Lp { constant: lp.constant, ..tied }, ..self.clone() }
    }

    /// With these constraints and activities alone. Both are in ascending order.
    pub fn part(&self, rows: &[usize], columns: &[usize]) -> Self {
        let tie = |tie: &Tie| Some(Tie { activity: columns.binary_search(&tie.activity).ok()?, ..*tie });
        Self {
            lp: self.lp.with_columns(columns).with_rows(rows),
            sectors: self.sectors.clone(),
            give_way_first: self.give_way_first.iter().filter_map(|row| rows.binary_search(row).ok()).collect(),
            ties: self.ties.iter().filter_map(tie).collect(),
            branches: self.branches.clone(),
        }
    }

    pub fn tie_name(&self, tie: &Tie) -> String {
        format!("{} (shared with {})", &self.lp.activities[tie.activity], self.sectors[tie.sector])
    }

    /// For each sector, the centre's activities that it shares, by name.
    pub fn shared_activities(&self) -> Vec<HashMap<&str, usize>> {
        let mut shared = vec![HashMap::default(); self.sectors.len()];
        for tie in &self.ties {
            shared[tie.sector].insert(&self.lp.activities[tie.activity], tie.activity);
        }
        shared
    }

    /// The centre's own activities, as a sector's model that has nothing but shares.
    pub fn own_activities(&self) -> Lp {
        Lp { constant: 0.0, ..self.lp.clone() }
    }
}

/// A sector's model. A row that bears a central constraint's name is its share of that constraint.
#[derive(Debug, Clone, PartialEq)]
pub struct Sector {
    pub name: String,
    pub lp: Lp,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Divided {
    pub centre: CentreModel,
    pub sectors: Vec<Sector>,
}

/// The undivided LP. Its rows start with the central ones, and its columns follow [`Divided::activities`].
pub struct Merged {
    pub lp: Lp,
    pub division: Division,
    /// For each of [`Divided::owners`]: where its rows are.
    pub places: Vec<Vec<usize>>,
}

impl Divided {
    /// Each part that has activities to its name: the sectors, then the centre.
    pub fn owners(&self) -> impl Iterator<Item = (&str, &Lp)> + Clone {
        self.sectors.iter().map(|sector| (sector.name.as_str(), &sector.lp)).chain([(CENTRE, &self.centre.lp)])
    }

    /// Each activity once, as (position among the owners, column). A shared one is the centre's.
    pub fn activities(&self) -> Vec<(usize, usize)> {
        let shared = self.centre.shared_activities();
        let mut activities = Vec::new();
        for (owner, (_, lp)) in self.owners().enumerate() {
            let is_own =
                |&column: &usize| shared.get(owner).is_none_or(|shared| !shared.contains_key(&lp.activities[column]));
            activities.extend((0..lp.bounds.len()).filter(is_own).map(|column| (owner, column)));
        }
        activities
    }

    /// For each owner, the levels of its columns in these plans. What they do not list stands at zero.
    pub fn levels_in(&self, plans: &[SectorPlan]) -> Vec<Vec<f64>> {
        let listed =
            plans.iter().flat_map(|plan| plan.activities.iter().map(|name| (&*plan.sector, name)).zip(&plan.levels));
        let (listed, shared): (HashMap<_, _>, _) = (listed.collect(), self.centre.shared_activities());
        let of_owner = |(position, (owner, lp)): (usize, (&str, &Lp))| {
            let is_shared = |name: &str| shared.get(position).is_some_and(|shared| shared.contains_key(name));
            let level =
                |name| listed.get(&(if is_shared(name) { CENTRE } else { owner }, name)).map_or(0.0, |level| **level);
            lp.activities.iter().map(level).collect()
        };
        self.owners().enumerate().map(of_owner).collect()
    }

    /// Takes the free rows from the centre. The sectors keep theirs, but for those that the centre's activities enter,
    /// which would be incomplete; their names are returned.
    pub fn release_free_rows(&mut self) -> Vec<String> {
        let (centre, sizes) = (&self.centre.lp, self.centre.lp.matrix.row_maxima());
        let (free, bound): (Vec<usize>, _) = (0..sizes.len()).partition(|&row| centre.sides[row].is_free());
        let incomplete: Vec<String> =
            free.iter().filter(|&&row| sizes[row] > 0.0).map(|&row| centre.constraints[row].to_owned()).collect();
        for Sector { lp, .. } in self.sectors.iter_mut().filter(|_| !incomplete.is_empty()) {
            let kept: Vec<usize> = (0..lp.sides.len())
                .filter(|&row| !incomplete.iter().any(|name| *name == lp.constraints[row]))
                .collect();
            *lp = lp.with_rows(&kept);
        }
        self.centre = self.centre.part(&bound, &Vec::from_iter(0..centre.bounds.len()));
        incomplete
    }

    pub fn relaxed_integers(&self) -> usize {
        self.owners().map(|(_, lp)| lp.relaxed_integers).sum()
    }

    /// Joins the parts. A name that several of them use becomes `owner.name`.
    pub fn merge<'a>(&'a self) -> Merged {
        let centre = &self.centre.lp;
        let central = centre.constraints.positions();
        let own_rows = self.owners().flat_map(|(_, lp)| lp.constraints.iter().filter(|row| !central.contains_key(row)));
        let mut row_names = Qualifier::new(own_rows.chain(centre.constraints.iter()));
        let (owners, activities): (Vec<_>, _) = (self.owners().collect(), self.activities());
        let mut column_names =
            Qualifier::new(activities.iter().map(|&(owner, column)| &owners[owner].1.activities[column]));

        let mut rows: Vec<(String, Interval)> =
            centre.constraints.iter().map(str::to_owned).zip(centre.sides.iter().copied()).collect();
        let mut sector_of_row = vec![None; rows.len()];
        let all_rows = self.owners().flat_map(|(_, lp)| lp.constraints.iter().zip(&lp.sides));
        let constraining: HashSet<&str> =
            all_rows.filter(|(_, sides)| !sides.is_free()).map(|(name, _)| name).collect();
        let (mut places, mut free_rows) = (Vec::<Vec<usize>>::new(), HashMap::default());
        for (position, (owner, lp)) in self.owners().enumerate() {
            let place = |(name, &sides): (&'a str, &Interval)| match central.get(name) {
                Some(&row) => row,
                // Free rows of one name are parts of one further objective.
                None if sides.is_free() && !constraining.contains(name) => {
                    *free_rows.entry(name).or_insert_with(|| {
                        rows.push((name.to_owned(), sides));
                        sector_of_row.push(None);
                        rows.len() - 1
                    })
                }
                None => {
                    rows.push((row_names.qualify(owner, name), sides));
                    sector_of_row.push(Some(position));
                    rows.len() - 1
                }
            };
            places.push(lp.constraints.iter().zip(&lp.sides).map(place).collect());
        }

        let mut copies = vec![Vec::new(); centre.bounds.len()];
        for ((sector, part), shared) in self.sectors.iter().enumerate().zip(self.centre.shared_activities()) {
            let columns = part.lp.activities.iter().enumerate();
            columns
                .filter_map(|(column, name)| Some((column, *shared.get(name)?)))
                .for_each(|(column, activity)| copies[activity].push((sector, column)));
        }
        let mut merged = Lp::with_constraints(centre.sense, rows);
        let mut entries = Vec::new();
        for &(owner, column) in &activities {
            let (mut objective, mut bounds) = (0.0, Interval::FREE);
            let copies = if owner == self.sectors.len() { &copies[column][..] } else { &[] };
            for &(owner, column) in [(owner, column)].iter().chain(copies) {
                let lp = owners[owner].1;
                (objective, bounds) = (objective + lp.objective[column], bounds.intersect(lp.bounds[column]));
                entries.extend(lp.matrix.column(column).map(|(row, value)| (places[owner][row], value)));
            }
            let name = column_names.qualify(owners[owner].0, &owners[owner].1.activities[column]);
            merged.push_activity(&name, objective, bounds, summed(&mut entries));
            entries.clear();
        }
        merged.constant = owners.iter().map(|(_, lp)| lp.constant).sum();
        let assigned_columns = activities
            .iter()
            .enumerate()
            .map(|(column, &(owner, _))| (column, owner))
            .filter(|&(_, owner)| owner < self.sectors.len())
            .collect();
        merged.relaxed_integers = self.relaxed_integers();
        let division = Division { sectors: self.centre.sectors.clone(), sector_of_row, assigned_columns };
        Merged { lp: merged, division, places }
    }
}

/// Makes names unique across owners, changing as few as it can.
struct Qualifier<'a> {
    uses: HashMap<&'a str, usize>,
    made: HashSet<String>,
}

impl<'a> Qualifier<'a> {
    fn new(names: impl Iterator<Item = &'a str>) -> Self {
        let mut uses = HashMap::default();
        names.for_each(|name| *uses.entry(name).or_default() += 1);
        Self { uses, made: HashSet::default() }
    }

    fn qualify(&mut self, owner: &str, name: &str) -> String {
        if self.uses[name] == 1 {
            return name.to_owned();
        }
        let mut qualified = format!("{owner}.{name}");
        while self.uses.contains_key(qualified.as_str()) || !self.made.insert(qualified.clone()) {
            qualified.push('_');
        }
        qualified
    }
}

/// Refuses a sector whose objective is in doubt: it bears a central constraint's name, or runs the other way.
pub fn check_objective(sector: &Lp, centre: Sense, is_central: impl Fn(&str) -> bool) -> Result<(), String> {
    if is_central(&sector.objective_name) {
        return Err(format!(
            "the objective is the row `{}`, which is a central constraint's name; in MPS the first N row is the objective, so put one before the shares",
            sector.objective_name
        ));
    }
    if sector.sense == centre || sector.objective.iter().all(|&coefficient| coefficient == 0.0) {
        return Ok(());
    }
    Err(format!(
        "the sector's file says {}, but the centre says {}; give both the same sense, and negate the sector's \
         objective if it is meant the other way round",
        sector.sense.verb(),
        centre.verb()
    ))
}
