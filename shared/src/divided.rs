//! A model divided into the centre's part and the sectors' parts, and the way back to one LP.

use foldhash::{HashMap, HashSet};

use crate::Interval;
use crate::division::Division;
use crate::lp::Lp;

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
}

impl CentreModel {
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

/// The undivided LP. Its rows start with the central ones, and its columns follow [`Divided::owners`].
pub struct Merged {
    pub lp: Lp,
    pub division: Division,
}

impl Divided {
    /// Each part that has activities to its name: the sectors, then the centre.
    pub fn owners(&self) -> impl Iterator<Item = (&str, &Lp)> + Clone {
        self.sectors.iter().map(|sector| (sector.name.as_str(), &sector.lp)).chain([(CENTRE, &self.centre.lp)])
    }

    pub fn relaxed_integers(&self) -> usize {
        self.owners().map(|(_, lp)| lp.relaxed_integers).sum()
    }

    /// Joins the parts. A name that several of them use becomes `owner.name`.
    pub fn merge(&self) -> Merged {
        let centre = &self.centre.lp;
        let central = centre.constraints.positions();
        let own_rows = self.owners().flat_map(|(_, lp)| lp.constraints.iter().filter(|row| !central.contains_key(row)));
        let mut row_names = Qualifier::new(own_rows.chain(centre.constraints.iter()));
        let mut column_names = Qualifier::new(self.owners().flat_map(|(_, lp)| lp.activities.iter()));

        let mut rows: Vec<(String, Interval)> =
            centre.constraints.iter().map(str::to_owned).zip(centre.sides.iter().copied()).collect();
        let mut sector_of_row = vec![None; rows.len()];
        let mut places: Vec<Vec<usize>> = Vec::new();
        for (position, (owner, lp)) in self.owners().enumerate() {
            let place = |(name, &sides)| match central.get(name) {
                Some(&row) => row,
                None => {
                    rows.push((row_names.qualify(owner, name), sides));
                    sector_of_row.push(Some(position));
                    rows.len() - 1
                }
            };
            places.push(lp.constraints.iter().zip(&lp.sides).map(place).collect());
        }

        let mut merged = Lp::with_constraints(centre.sense, rows);
        let mut assigned_columns = Vec::new();
        for (position, ((owner, lp), place)) in self.owners().zip(&places).enumerate() {
            merged.constant += lp.constant;
            if position < self.sectors.len() {
                assigned_columns
                    .extend((0..lp.activities.len()).map(|column| (merged.activities.len() + column, position)));
            }
            for (column, name) in lp.activities.iter().enumerate() {
                let entries = lp.matrix.column(column).map(|(row, value)| (place[row], value));
                merged.push_activity(
                    &column_names.qualify(owner, name),
                    lp.objective[column],
                    lp.bounds[column],
                    entries,
                );
            }
        }
        merged.relaxed_integers = self.relaxed_integers();
        let division = Division { sectors: self.centre.sectors.clone(), sector_of_row, assigned_columns };
        Merged { lp: merged, division }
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

/// Refuses a sector that optimises in the other direction than the centre: nobody can tell which was meant.
pub fn check_sense(sector: &Lp, centre: crate::lp::Sense) -> Result<(), String> {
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
