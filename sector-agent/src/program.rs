//! A sector's model as the methods see it: a return to maximise, its own rows, and its shares.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hasher};

use counterplan_model::breaches::{self, Breach};
use counterplan_model::lp::Lp;
use counterplan_model::sizes::{power_of_two, typical_size};
use counterplan_model::tolerance::{PLAN_TOLERANCE, PROPOSAL_BREACH, RAY_BREACH};
use counterplan_model::{Interval, Matrix, Names, dot};
use counterplan_shared::fingerprint;
use counterplan_shared::pool::{Checksummed, StoredProposal, entries};
use counterplan_shared::protocol::{Adopted, Profile, Relation, Welcome};
use foldhash::HashMap;

/// The welcome's constraints, as a sector looks them up.
#[derive(Default)]
pub(crate) struct CentralConstraints<'a> {
    run: &'a str,
    /// The position and the relation, by name.
    rows: HashMap<&'a str, (u32, Relation)>,
    /// By sector: the position of each tie, and its activity.
    ties: HashMap<&'a str, Vec<(u32, &'a str)>>,
}

impl<'a> CentralConstraints<'a> {
    pub fn of(welcome: &'a Welcome) -> Self {
        let mut central = Self { run: &welcome.run, ..Self::default() };
        for (constraint, position) in welcome.constraints.iter().zip(0..) {
            match &constraint.tie {
                Some(tie) => central.ties.entry(&tie.sector).or_default().push((position, &tie.activity)),
                None => central.rows.extend([(constraint.name.as_str(), (position, constraint.relation()))]),
            }
        }
        central
    }

    pub fn has_row(&self, name: &str) -> bool {
        self.rows.contains_key(name)
    }
}

#[derive(Default)]
pub(crate) struct Program {
    pub returns: Vec<f64>,
    pub constant: f64,
    pub bounds: Vec<Interval>,
    pub integers: Vec<usize>,
    pub own: Matrix,
    pub own_sides: Vec<Interval>,
    pub own_names: Names,
    /// Own rows that constrain nothing, and so have the price zero.
    pub free_rows: Names,
    /// One row for each central constraint that the sector uses, in the centre's order.
    pub shares: Matrix,
    pub relations: Vec<Relation>,
    /// The share of each column that is a copy of a shared activity.
    pub ties: BTreeMap<usize, usize>,
    pub profile: Profile,
    pub run: String,
}

#[derive(Clone, Copy)]
enum Source {
    Row(usize),
    Tie(usize),
}

impl Program {
    /// Fails with the name of a shared activity that the sector lacks.
    pub fn new<'a>(name: &str, lp: &Lp, central: &CentralConstraints<'a>) -> Result<Self, &'a str> {
        let hash = || (fingerprint::of_sector(central.run, lp), Some(fingerprint::of_integers(central.run, lp)));
        let (program, (fingerprint, integers)) = rayon::join(|| Self::unhashed(name, lp, central), hash);
        program.map(|program| Self { profile: Profile { fingerprint, integers, ..program.profile }, ..program })
    }

    fn unhashed<'a>(name: &str, lp: &Lp, central: &CentralConstraints<'a>) -> Result<Self, &'a str> {
        let sizes = lp.matrix.row_maxima();
        let (mut own_rows, mut shares, mut free_rows) = (Vec::new(), Vec::new(), Names::default());
        for (row, name) in lp.constraints.iter().enumerate() {
            match central.rows.get(name) {
                Some(&(constraint, relation)) if sizes[row] > 0.0 => {
                    shares.push((constraint, relation, Source::Row(row)))
                }
                None if lp.sides[row].is_free() => free_rows.push(name),
                None => own_rows.push(row),
                _ => {}
            }
        }
        if let Some(ties) = central.ties.get(name) {
            let columns = lp.activities.positions();
            for &(constraint, activity) in ties {
                shares.push((constraint, Relation::Equal, Source::Tie(*columns.get(activity).ok_or(activity)?)));
            }
        }
        shares.sort_unstable_by_key(|share| share.0);

        let (mut own_places, mut share_places, mut ties) =
            (vec![None; sizes.len()], vec![None; sizes.len()], vec![None; lp.bounds.len()]);
        own_rows.iter().enumerate().for_each(|(place, &row)| own_places[row] = Some(place));
        for (share, &(_, _, source)) in shares.iter().enumerate() {
            match source {
                Source::Row(row) => share_places[row] = Some(share),
                Source::Tie(column) => ties[column] = Some(share),
            }
        }
        let mut share_matrix = Matrix::new(shares.len());
        for (column, tie) in ties.iter().enumerate() {
            let in_rows = lp.matrix.column(column).filter_map(|(row, value)| Some((share_places[row]?, value)));
            share_matrix.push_column(in_rows.chain(tie.map(|share| (share, 1.0))));
        }
        let returns = lp.returns();
        Ok(Self {
            profile: Profile {
                constraints: shares.iter().map(|share| share.0).collect(),
                coefficient_sizes: share_matrix.row_maxima().into_iter().map(power_of_two).collect(),
                objective_size: typical_size(returns.iter().copied()).unwrap_or(0.0),
                rows: own_rows.len() as u64,
                columns: returns.len() as u64,
                entries: lp.matrix.entries() as u64,
                ..Profile::default()
            },
            own: lp.matrix.map_rows(own_rows.len(), |row| own_places[row]),
            own_sides: own_rows.iter().map(|&row| lp.sides[row]).collect(),
            own_names: Names::of(own_rows.iter().map(|&row| &lp.constraints[row])),
            free_rows,
            shares: share_matrix,
            relations: shares.iter().map(|share| share.1).collect(),
            ties: ties.into_iter().enumerate().filter_map(|(column, share)| Some((column, share?))).collect(),
            constant: lp.constant * lp.sense.sign(),
            bounds: lp.bounds.clone(),
            integers: lp.integers.clone(),
            run: central.run.to_owned(),
            returns,
        })
    }

    pub fn value(&self, levels: &[f64]) -> f64 {
        dot(&self.returns, levels) + self.constant
    }

    /// `gains` are further returns by share, or empty.
    pub fn return_with(&self, gains: &[f64], column: usize) -> f64 {
        self.returns[column] + if gains.is_empty() { 0.0 } else { self.shares.column_dot(column, gains) }
    }

    /// Moves levels that the solver's tolerance left just outside their bounds onto them.
    pub fn clamp(&self, levels: &mut [f64]) {
        levels.iter_mut().zip(&self.bounds).for_each(|(level, bounds)| *level = bounds.nearest(*level) + 0.0);
    }

    /// Whether the sector's own rows and bounds allow this program, or this ray.
    pub fn allows(&self, proposal: &StoredProposal) -> bool {
        let mut levels = vec![0.0; self.returns.len()];
        entries(proposal).for_each(|(column, level)| levels[column] = level);
        if !proposal.ray {
            return self.summary(&levels).breach
                <= if proposal.label.is_empty() { PROPOSAL_BREACH } else { PLAN_TOLERANCE };
        }
        let mut rows = self.own_sides.iter().zip(self.own.times(&levels)).zip(self.own.turnovers(&levels));
        self.bounds.iter().zip(&levels).all(|(bounds, &step)| bounds.recession().distance(step) == 0.0)
            && rows.all(|((sides, sum), turnover)| sides.recession().distance(sum) <= RAY_BREACH * turnover)
    }

    /// For each own row, and then for each activity.
    pub fn breaches(&self, levels: &[f64]) -> impl Iterator<Item = Breach> {
        breaches::of_levels(&self.own, &self.own_sides, &self.bounds, levels)
    }

    /// What the centre may know of a plan.
    pub fn summary(&self, levels: &[f64]) -> Adopted {
        Adopted {
            value: self.value(levels),
            uses: self.shares.times(levels),
            turnovers: self.shares.turnovers(levels),
            breach: self.breaches(levels).map(|breach| breach.share).fold(0.0, f64::max),
            unchanged: false,
        }
    }
}

/// Another release may give another sum, which costs only some needless solves.
impl Checksummed for Program {
    fn checksum(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let limits = self.bounds.iter().chain(&self.own_sides).flat_map(|limits| [limits.lower, limits.upper]);
        let entries = self.own.all_entries().chain(self.shares.all_entries()).map(|(_, value)| value);
        self.returns.iter().copied().chain(limits).chain(entries).for_each(|figure| hasher.write_u64(figure.to_bits()));
        hasher.finish()
    }
}
