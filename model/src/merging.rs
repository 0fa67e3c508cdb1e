//! The way back from a divided model to one LP.

use foldhash::{HashMap, HashSet};

use crate::Interval;
use crate::divided::Divided;
use crate::division::Division;
use crate::lp::Lp;
use crate::matrix::summed;

/// The undivided LP. Its rows start with the central ones, and its columns follow [`Divided::activities`].
pub struct Merged {
    pub lp: Lp,
    pub division: Division,
    /// For each of [`Divided::owners`]: where its rows are.
    pub places: Vec<Vec<usize>>,
}

impl Divided {
    /// Joins the parts. A name that several of them use becomes `owner.name`.
    pub fn merge<'a>(&'a self) -> Merged {
        let centre = &self.centre.lp;
        let central = centre.constraints.positions();
        let own_rows = self.owners().flat_map(|(_, lp)| lp.constraints.iter().filter(|row| !central.contains_key(row)));
        let mut row_names = Qualifier::new(own_rows.chain(centre.constraints.iter()));
        let (owners, activities): (Vec<_>, _) = (self.owners().collect(), self.activities());
        let mut column_names =
            Qualifier::new(activities.iter().map(|&(owner, column)| &owners[owner].1.activities[column]));

        // Each row with its sector.
        let mut rows = Vec::from_iter(centre.named_sides().map(|(name, sides)| ((name.to_owned(), sides), None)));
        let all_rows = self.owners().flat_map(|(_, lp)| lp.named_sides());
        let constraining: HashSet<&str> =
            all_rows.filter(|(_, sides)| !sides.is_free()).map(|(name, _)| name).collect();
        let (mut places, mut free_rows) = (Vec::<Vec<usize>>::new(), HashMap::default());
        for (position, (owner, lp)) in self.owners().enumerate() {
            let place = |(name, sides): (&'a str, Interval)| {
                let mut add = |name, sector| {
                    rows.push(((name, sides), sector));
                    rows.len() - 1
                };
                match central.get(name) {
                    Some(&row) => row,
                    None if constraining.contains(name) => add(row_names.qualify(owner, name), Some(position)),
                    // Free rows of one name are parts of one further objective.
                    None => *free_rows.entry(name).or_insert_with(|| add(name.to_owned(), None)),
                }
            };
            places.push(lp.named_sides().map(place).collect());
        }

        let mut copies = vec![Vec::new(); centre.bounds.len()];
        for ((sector, part), shared) in self.sectors.iter().enumerate().zip(self.centre.shared_activities()) {
            for (column, name) in part.lp.activities.iter().enumerate() {
                shared.get(name).inspect(|&&activity| copies[activity].push((sector, column)));
            }
        }
        let (rows, sector_of_row): (Vec<_>, _) = rows.into_iter().unzip();
        let mut merged = Lp::with_constraints(centre.sense, rows);
        let mut entries = Vec::new();
        for &(owner, column) in &activities {
            let (mut objective, mut bounds, mut is_integer) = (0.0, Interval::FREE, false);
            let copies = if owner == self.sectors.len() { &copies[column][..] } else { &[] };
            for &(owner, column) in [(owner, column)].iter().chain(copies) {
                let lp = owners[owner].1;
                (objective, bounds) = (objective + lp.objective[column], bounds.intersect(lp.bounds[column]));
                is_integer |= lp.is_integer(column);
                entries.extend(lp.matrix.column(column).map(|(row, value)| (places[owner][row], value)));
            }
            let name = column_names.qualify(owners[owner].0, &owners[owner].1.activities[column]);
            merged.push_activity(&name, objective, bounds.uncrossed(), summed(&mut entries));
            merged.mark_last(is_integer);
            entries.clear();
        }
        merged.constant = owners.iter().map(|(_, lp)| lp.constant).sum();
        let column_owners = activities.iter().map(|&(owner, _)| owner).enumerate();
        let assigned_columns = column_owners.filter(|&(_, owner)| owner < self.sectors.len()).collect();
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
