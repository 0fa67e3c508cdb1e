//! A sector's model as the methods see it: a return to maximise, its own rows, and its shares.

use counterplan_shared::lp::Lp;
use counterplan_shared::protocol::{Adopted, Profile, Relation};
use counterplan_shared::scale::{power_of_two, typical_size};
use counterplan_shared::{Interval, Matrix, dot};

/// The position and the relation of each central constraint, by name.
pub(crate) type CentralConstraints<'a> = foldhash::HashMap<&'a str, (u32, Relation)>;

pub(crate) struct Program {
    pub returns: Vec<f64>,
    pub constant: f64,
    pub bounds: Vec<Interval>,
    pub own: Matrix,
    pub own_sides: Vec<Interval>,
    /// One row for each central constraint that the sector uses, in the centre's order.
    pub shares: Matrix,
    pub relations: Vec<Relation>,
    pub profile: Profile,
}

impl Program {
    pub fn new(lp: Lp, central: &CentralConstraints) -> Self {
        let sizes = lp.matrix.row_maxima();
        let mut own_rows = Vec::new();
        let mut share_rows = Vec::new();
        for (row, name) in lp.constraints.iter().enumerate() {
            match central.get(name) {
                Some(&(constraint, relation)) if sizes[row] > 0.0 => share_rows.push((constraint, relation, row)),
                None if !lp.sides[row].is_free() => own_rows.push(row),
                _ => {}
            }
        }
        share_rows.sort_unstable_by_key(|share| share.0);
        let select = |rows: &[usize]| {
            let mut places = vec![None; lp.sides.len()];
            rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
            lp.matrix.map_rows(rows.len(), |row| places[row])
        };
        let returns = lp.returns();
        Self {
            profile: Profile {
                constraints: share_rows.iter().map(|share| share.0).collect(),
                coefficient_sizes: share_rows.iter().map(|share| power_of_two(sizes[share.2])).collect(),
                objective_size: typical_size(returns.iter().copied()).unwrap_or(0.0),
                rows: own_rows.len() as u64,
                columns: returns.len() as u64,
                entries: lp.matrix.entries() as u64,
            },
            own: select(&own_rows),
            own_sides: own_rows.iter().map(|&row| lp.sides[row]).collect(),
            shares: select(&share_rows.iter().map(|share| share.2).collect::<Vec<_>>()),
            relations: share_rows.iter().map(|share| share.1).collect(),
            constant: lp.constant * lp.sense.sign(),
            bounds: lp.bounds,
            returns,
        }
    }

    pub fn value(&self, levels: &[f64]) -> f64 {
        dot(&self.returns, levels) + self.constant
    }

    /// Moves levels that the solver's tolerance left just outside their bounds onto them.
    pub fn clamp(&self, levels: &mut [f64]) {
        levels.iter_mut().zip(&self.bounds).for_each(|(level, bounds)| *level = bounds.nearest(*level) + 0.0);
    }

    /// What the centre may know of a plan.
    pub fn summary(&self, levels: &[f64]) -> Adopted {
        let own_rows = self.own_sides.iter().zip(self.own.times(levels)).zip(self.own.turnovers(levels));
        let row_breaches = own_rows.map(|((sides, sum), turnover)| sides.breach(sum, turnover));
        let bound_breaches = self.bounds.iter().zip(levels).map(|(bounds, &level)| bounds.breach(level, level.abs()));
        Adopted {
            value: self.value(levels),
            uses: self.shares.times(levels),
            turnovers: self.shares.turnovers(levels),
            breach: row_breaches.chain(bound_breaches).fold(0.0, f64::max),
            unchanged: false,
        }
    }
}
