//! A model divided into the centre's part and the sectors' parts.

use foldhash::HashMap;

use crate::branches::Branches;
use crate::lp::{Lp, Sense};
use crate::outcome::SectorPlan;
use crate::{CENTRE, Interval};

/// All that the centre knows.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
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
    /// By constraint, as its file says. It is empty once the sectors' files have been tested against it.
    pub parties: Vec<Parties>,
}

/// What the centre's file says of the sectors that share a constraint.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Parties {
    /// Nothing, so they are those that have a row of its name.
    Any,
    /// Exactly these, as ascending positions among the centre's sectors.
    Listed(Vec<usize>),
    /// They are not listed, but `split` wrote the file, so no name in it is a slip.
    Unrecorded,
}

/// A sector shares one of the centre's activities: it has a column of the same name, which takes the same level.
/// Their coefficients add up, and the bounds of both hold.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tie {
    pub activity: usize,
    pub sector: usize,
}

impl CentreModel {
    /// With one sector, and nothing of its own.
    pub fn over_one(sector: &str, sense: Sense) -> Self {
        Self { lp: Lp { sense, ..Lp::default() }, sectors: vec![sector.to_owned()], ..Self::default() }
    }

    /// The model as the methods see it: each tie is one more central equation, after the real ones.
    pub fn with_tie_rows(&self) -> Self {
        let lp = &self.lp;
        let tie_rows = self.ties.iter().map(|tie| (self.tie_name(tie), Interval::exactly(0.0)));
        let rows = lp.named_sides().map(|(name, sides)| (name.to_owned(), sides));
        let mut tied = Lp::with_constraints(lp.sense, rows.chain(tie_rows));
        let mut ties = self.ties.iter().zip(lp.sides.len()..).peekable();
        for column in 0..lp.bounds.len() {
            let tie_entries =
                std::iter::from_fn(|| ties.next_if(|(tie, _)| tie.activity == column).map(|(_, row)| (row, -1.0)));
            tied.copy_activity(lp, column, lp.matrix.column(column).chain(tie_entries));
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
            parties: Vec::new(),
        }
    }

    /// The weight of a miss of this constraint, in the program that comes closest to meeting them all.
    pub fn firmness(&self, row: usize) -> f64 {
        if self.give_way_first.is_empty() || self.give_way_first.binary_search(&row).is_ok() { 1.0 } else { 1e4 }
    }

    /// For each sector, the constraints that list it.
    pub fn duties(&self) -> Vec<Vec<usize>> {
        let mut duties = vec![Vec::new(); self.sectors.len()];
        for (row, parties) in self.parties.iter().enumerate() {
            if let Parties::Listed(listed) = parties {
                listed.iter().for_each(|&sector| duties[sector].push(row));
            }
        }
        duties
    }

    pub fn tie_name(&self, tie: &Tie) -> String {
        format!("{} (shared with {})", &self.lp.activities[tie.activity], self.sectors[tie.sector])
    }

    /// The ties of each shared activity.
    pub fn ties_by_activity(&self) -> impl Iterator<Item = &[Tie]> {
        self.ties.chunk_by(|a, b| a.activity == b.activity)
    }

    /// How many activities each sector shares.
    pub fn tie_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.sectors.len()];
        self.ties.iter().for_each(|tie| counts[tie.sector] += 1);
        counts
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
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Sector {
    pub name: String,
    pub lp: Lp,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Divided {
    pub centre: CentreModel,
    pub sectors: Vec<Sector>,
}

impl Divided {
    /// As one sector.
    pub fn whole(lp: Lp) -> Self {
        let name = "sector-1".to_owned();
        let centre = CentreModel::over_one(&name, lp.sense);
        Self { centre, sectors: vec![Sector { name, lp }] }
    }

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
            let is_kept = |&row: &usize| !incomplete.iter().any(|name| *name == lp.constraints[row]);
            *lp = lp.with_rows(&Vec::from_iter((0..lp.sides.len()).filter(is_kept)));
        }
        self.centre = self.centre.part(&bound, &Vec::from_iter(0..centre.bounds.len()));
        incomplete
    }

    /// How many integer activities there are. A shared one counts once.
    pub fn integers(&self) -> usize {
        let shared = self.centre.shared_activities();
        let mut of_centre = foldhash::HashSet::from_iter(self.centre.lp.integers.iter().copied());
        let mut own = 0;
        for (Sector { lp, .. }, shared) in self.sectors.iter().zip(&shared) {
            for &column in &lp.integers {
                match shared.get(&lp.activities[column]) {
                    Some(&activity) => _ = of_centre.insert(activity),
                    None => own += 1,
                }
            }
        }
        own + of_centre.len()
    }
}

/// Why a sector's objective is in doubt.
#[derive(Debug, thiserror::Error)]
pub enum ObjectiveError {
    #[error(
        "the objective is the row `{0}`, which is a central constraint's name; in MPS the first N row is the \
         objective, so put one before the shares"
    )]
    IsCentral(String),
    #[error(
        "the sector's file says {}, but the centre says {}; give both the same sense, and negate the sector's \
         objective if it is meant the other way round",
        .sector.verb(),
        .centre.verb()
    )]
    OppositeSense { sector: Sense, centre: Sense },
}

pub fn check_objective(sector: &Lp, centre: Sense, is_central: impl Fn(&str) -> bool) -> Result<(), ObjectiveError> {
    if is_central(&sector.objective_name) {
        return Err(ObjectiveError::IsCentral(sector.objective_name.clone()));
    }
    if sector.sense == centre || sector.objective.iter().all(|&coefficient| coefficient == 0.0) {
        return Ok(());
    }
    Err(ObjectiveError::OppositeSense { sector: sector.sense, centre })
}
