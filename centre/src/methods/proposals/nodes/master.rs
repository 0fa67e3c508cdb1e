//! The central problem of a node. It stays warm from one node to the next.
//!
//! Its rows are the central constraints, one for each kind that makes its weights sum to its number of sectors, and one
//! for each decision that the regions alone do not enforce. Its columns are the artificial activities, the centre's
//! own, and those of the pool's proposals that have lately been of use.

use std::rc::Rc;

use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::IDLE_ARTIFICIALS;
use counterplan_model::{Interval, Matrix, dot};
use counterplan_numerics::simplex::{Change, Rigour, Simplex, SolverError};
use counterplan_proto::stored::Decision;
use counterplan_shared::progress::Share;
use counterplan_shared::protocol::Proposal;

use super::kinds::Kinds;
use super::partition::Partition;
use super::pool::Pool;
use crate::Sectors;
use crate::error::Halt;
use crate::methods::proposals::column::Column;
use crate::methods::proposals::master::clear_traces;

/// An artificial activity costs so many typical returns at first, and ten times more whenever that proves too little.
const FIRST_PENALTY: f64 = 10.0;
const GREATEST_PENALTY: f64 = 1e6;
/// To do without a sector costs so many times more.
const KIND_PENALTY: f64 = 100.0;
/// With more proposals than this for each row, those that have had no weight for so many solves are unloaded.
const ROOM_PER_ROW: usize = 4;
const IDLE_SOLVES: u64 = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// The best return, less a penalty on the artificial activities.
    Penalised,
    /// The least use of those.
    Feasibility,
    /// The best return without them.
    Exact,
}

/// A solution of the central problem.
pub(super) struct Mix {
    pub own_levels: Vec<f64>,
    /// Places in the pool, with their weights.
    pub weights: Vec<(usize, f64)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Solved {
    Blend,
    Unbounded,
    Infeasible,
}

pub(super) struct Master<'a> {
    centre: &'a Lp,
    kinds: &'a Kinds,
    simplex: Simplex,
    cancel: counterplan_model::cancel::Cancel,
    pub pool: Pool,
    /// Places in the pool, in the order of their columns.
    loaded: Vec<usize>,
    row_sizes: Vec<f64>,
    /// The last of them stand for the kinds.
    artificials: usize,
    unit_return: f64,
    penalty: f64,
    pub aim: Aim,
    decisions: Vec<Rc<Decision>>,
    pub partitions: Vec<Partition>,
    /// The kind and the set that each further row counts.
    counted: Vec<(usize, usize)>,
    pub own_bounds: Vec<Interval>,
    /// In a dive: proposals, each with its least weight.
    pub fixed: Vec<(usize, f64)>,
    change: Change,
    solves: u64,
    /// The value at the last unloading in this node. Waiting for a gain since then rules out cycles.
    value_at_drop: f64,
    levels: Vec<f64>,
    duals: Vec<f64>,
    value: f64,
}

impl<'a> Master<'a> {
    pub fn new(centre: &'a Lp, kinds: &'a Kinds, sectors: &Sectors) -> Result<Self, SolverError> {
        let row_sizes = Vec::from_iter(sectors.row_sizes(centre).into_iter().map(power_of_two));
        let sides = Self::sides(centre, kinds);
        let mut simplex = Simplex::with_rows(&sides, &[&row_sizes[..], &vec![1.0; kinds.len()]].concat())?;
        let mut matrix = Matrix::new(sides.len());
        for (row, sides) in centre.sides.iter().enumerate() {
            let signs = [(1.0, sides.lower), (-1.0, sides.upper)].into_iter().filter(|(_, side)| side.is_finite());
            signs.for_each(|(sign, _)| matrix.push_column([(row, sign * row_sizes[row])]));
        }
        (centre.sides.len()..sides.len()).for_each(|row| matrix.push_column([(row, 1.0)]));
        let artificials = matrix.columns();
        (0..centre.bounds.len()).for_each(|column| matrix.push_column(centre.matrix.column(column)));
        let bounds = [&vec![Interval::NON_NEGATIVE; artificials], &centre.bounds[..]].concat();
        simplex.add_columns(&matrix, &bounds, &vec![0.0; bounds.len()])?;
        let mut master = Self {
            centre,
            kinds,
            simplex,
            cancel: sectors.cancel.clone(),
            pool: Pool::new(kinds.len()),
            loaded: Vec::new(),
            row_sizes,
            artificials,
            unit_return: sectors.unit_return(centre),
            penalty: FIRST_PENALTY,
            aim: Aim::Feasibility,
            decisions: Vec::new(),
            partitions: Vec::new(),
            counted: Vec::new(),
            own_bounds: Vec::new(),
            fixed: Vec::new(),
            change: Change::Quotas,
            solves: 0,
            value_at_drop: f64::NEG_INFINITY,
            levels: vec![0.0; bounds.len()],
            duals: vec![0.0; sides.len()],
            value: f64::NEG_INFINITY,
        };
        master.simplex.set_returns_of_size(&master.returns(), 1.0)?;
        Ok(master)
    }

    /// Of the central constraints and the kinds' rows.
    pub fn sides(centre: &Lp, kinds: &Kinds) -> Vec<Interval> {
        centre
            .sides
            .iter()
            .copied()
            .chain((0..kinds.len()).map(|kind| Interval::exactly(kinds.size(kind) as f64)))
            .collect()
    }

    /// Turns to a node. Tells whether its decisions can be met together.
    pub fn enter(&mut self, decisions: &[Rc<Decision>], sectors: &mut Sectors) -> Result<bool, Halt> {
        let mut partitions = Vec::from_iter((0..self.kinds.len()).map(|kind| Partition::new(self.kinds.size(kind))));
        let (mut own_bounds, mut rows) = (self.centre.bounds.clone(), Vec::new());
        self.centre.integers.iter().for_each(|&column| own_bounds[column] = own_bounds[column].whole());
        for decision in decisions {
            let (limits, subject) = (Interval::new(decision.least, decision.most), decision.subject as usize);
            let Some(kind) = decision.kind.map(|kind| kind as usize) else {
                own_bounds[subject] = own_bounds[subject].intersect(limits);
                continue;
            };
            let set = partitions[kind].decide(decision);
            rows.extend(
                (limits.upper > 0.0 && limits.lower < self.kinds.size(kind) as f64).then_some((kind, set, limits)),
            );
        }
        if !partitions.iter_mut().all(Partition::propagate) || own_bounds.iter().any(|bounds| bounds.width() < 0.0) {
            return Ok(false);
        }
        let is_child = decisions.starts_with(&self.decisions);
        (self.decisions, self.partitions, self.own_bounds) = (decisions.to_vec(), partitions, own_bounds);
        self.pool.make_room(&mut self.loaded);
        self.pool.classify(&self.partitions, is_child, self.kinds, sectors)?;

        let first = self.centre.sides.len() + self.kinds.len();
        if !is_child && !self.counted.is_empty() {
            self.simplex.delete_rows(&Vec::from_iter(first..first + std::mem::take(&mut self.counted).len()))?;
        }
        for (kind, set, limits) in rows.split_off(self.counted.len()) {
            // With this entry the kind's artificial activity meets all the kind's rows by itself.
            let stand_in =
                (self.artificials - self.kinds.len() + kind, limits.nearest(0.0) / self.kinds.size(kind) as f64);
            let inside =
                self.loaded.iter().zip(self.first_proposal()..).filter(|&(&at, _)| self.is_counted(at, kind, set));
            let entries =
                [stand_in].into_iter().filter(|entry| entry.1 > 0.0).chain(inside.map(|(_, column)| (column, 1.0)));
            self.simplex.add_row(&Vec::from_iter(entries), limits)?;
            self.counted.push((kind, set));
        }
        self.duals.resize(first + self.counted.len(), 0.0);
        (self.simplex.rigour, self.value_at_drop) = (Rigour::Rough, f64::NEG_INFINITY);
        Ok(true)
    }

    fn is_counted(&self, at: usize, kind: usize, set: usize) -> bool {
        let column = &self.pool[at].column;
        column.sector == kind
            && !column.ray
            && self.pool.set_of(at).is_some_and(|own| self.partitions[kind].holds(set, own))
    }

    /// The further rows in which a proposal counts.
    fn rows_of(&self, at: usize) -> impl Iterator<Item = usize> {
        let rows = self.counted.iter().zip(self.centre.sides.len() + self.kinds.len()..);
        rows.filter(move |&(&(kind, set), _)| self.is_counted(at, kind, set)).map(|(_, row)| row)
    }

    fn first_proposal(&self) -> usize {
        self.artificials + self.centre.bounds.len()
    }

    /// Also puts in force what has changed in the node's bounds.
    pub fn aim_at(&mut self, aim: Aim) -> Result<(), SolverError> {
        let artificial = if aim == Aim::Exact { Interval::exactly(0.0) } else { Interval::NON_NEGATIVE };
        let weights = self.loaded.iter().map(|&at| match self.pool[at].region {
            Some(_) => Interval::at_least(self.least_weight(at)),
            None => Interval::exactly(0.0),
        });
        let bounds =
            std::iter::repeat_n(artificial, self.artificials).chain(self.own_bounds.iter().copied()).chain(weights);
        self.simplex.set_bounds(0, &Vec::from_iter(bounds))?;
        (self.change, self.value_at_drop) = (Change::Quotas, f64::NEG_INFINITY);
        if std::mem::replace(&mut self.aim, aim) != aim {
            let size = if aim == Aim::Feasibility { 1.0 } else { self.unit_return };
            self.simplex.set_returns_of_size(&self.returns(), size)?;
        }
        Ok(())
    }

    pub fn least_weight(&self, at: usize) -> f64 {
        self.fixed.iter().filter(|fixed| fixed.0 == at).map(|fixed| fixed.1).sum()
    }

    /// It holds from the next change of aim.
    pub fn raise_penalty(&mut self) {
        self.penalty = GREATEST_PENALTY.min(10.0 * self.penalty);
    }

    /// For the rest of this node. Tells whether there was a greater rigour.
    pub fn sharpen(&mut self) -> bool {
        let sharper = [Rigour::Tested, Rigour::Exacting].into_iter().find(|&rigour| rigour > self.simplex.rigour);
        sharper.inspect(|&rigour| self.simplex.rigour = rigour).is_some()
    }

    /// That of the real returns in the objective.
    pub fn weight(&self) -> f64 {
        f64::from(self.aim != Aim::Feasibility)
    }

    fn returns(&self) -> Vec<f64> {
        let (penalty, for_kind) = match self.aim {
            Aim::Penalised => (self.penalty * self.unit_return, KIND_PENALTY),
            Aim::Feasibility => (1.0, 1.0),
            Aim::Exact => (0.0, 0.0),
        };
        let mut returns = vec![-penalty; self.artificials - self.kinds.len()];
        returns.resize(self.artificials, -penalty * for_kind);
        let real = self.centre.returns().into_iter().chain(self.loaded.iter().map(|&at| self.pool[at].column.worth));
        returns.extend(real.map(|worth| self.weight() * worth));
        returns
    }

    /// What a proposal would add at the last solve's prices.
    pub fn gain(&self, at: usize) -> f64 {
        let (column, charges) = (&self.pool[at].column, self.rows_of(at).map(|row| self.duals[row]).sum::<f64>());
        column.gain(self.weight() * column.worth - charges, &self.duals)
    }

    /// Puts what was found in a set of a kind's partition into the pool.
    pub fn keep(&mut self, place @ (kind, _): (usize, usize), proposal: Proposal, sectors: &Sectors) {
        let (member, rows) = (self.kinds.speaker(kind, sectors), self.centre.sides.len());
        self.pool.keep(place, proposal, self.solves, |proposal| Column::of(kind, member, proposal, sectors, rows));
    }

    /// Loads the proposals that gain most, or before the first solve all. Tells whether there were any.
    pub fn load_gainers(&mut self) -> Result<bool, SolverError> {
        let spare = (0..self.pool.len()).filter(|&at| !self.pool[at].is_loaded && self.pool[at].region.is_some());
        let mut gainers =
            Vec::from_iter(spare.map(|at| (at, self.gain(at))).filter(|(_, gain)| self.solves == 0 || *gain > 0.0));
        if gainers.is_empty() {
            return Ok(false);
        }
        gainers.sort_by(|a, b| b.1.total_cmp(&a.1));
        gainers.truncate(self.duals.len());
        self.unload_idlers()?;
        let (mut matrix, mut returns) = (Matrix::new(self.duals.len()), Vec::new());
        for (at, _) in gainers {
            let entries = self.pool[at].column.entries.iter().map(|&(row, used)| (row as usize, used));
            matrix.push_column(entries.chain(self.rows_of(at).map(|row| (row, 1.0))));
            returns.push(self.weight() * self.pool[at].column.worth);
            (self.pool[at].is_loaded, self.pool[at].last_used) = (true, self.solves);
            self.loaded.push(at);
        }
        self.simplex.add_columns(&matrix, &vec![Interval::NON_NEGATIVE; returns.len()], &returns).map(|()| true)
    }

    fn unload_idlers(&mut self) -> Result<(), SolverError> {
        if self.loaded.len() <= ROOM_PER_ROW * self.duals.len() || self.value <= self.value_at_drop {
            return Ok(());
        }
        self.value_at_drop = self.value;
        let is_idle = |at: usize| {
            let pooled = &self.pool[at];
            pooled.last_used + IDLE_SOLVES < self.solves && (pooled.region.is_none() || self.gain(at) < 0.0)
        };
        let (first, idle) = (self.first_proposal(), Vec::from_iter(self.loaded.iter().map(|&at| is_idle(at))));
        self.loaded.iter().zip(&idle).for_each(|(&at, &is_idle)| self.pool[at].is_loaded = !is_idle);
        self.loaded.retain(|&at| self.pool[at].is_loaded);
        self.simplex.delete_columns(&Vec::from_iter((0..idle.len()).filter(|&at| idle[at]).map(|at| first + at)))
    }

    /// Over the whole pool.
    pub fn solve(&mut self) -> Result<Solved, SolverError> {
        loop {
            match self.simplex.solve(std::mem::replace(&mut self.change, Change::Prices), &self.cancel)? {
                Verdict::Optimal { levels, prices } => (self.levels, self.duals) = (levels, prices),
                Verdict::Unbounded { .. } => return Ok(Solved::Unbounded),
                Verdict::Infeasible { .. } => return Ok(Solved::Infeasible),
            }
            (self.value, self.solves) = (dot(&self.returns(), &self.levels), self.solves + 1);
            self.mix().weights.into_iter().for_each(|(at, _)| self.pool[at].last_used = self.solves);
            if !self.load_gainers()? {
                return Ok(Solved::Blend);
            }
        }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether the blend does without the artificial activities.
    pub fn is_met(&self) -> bool {
        self.levels[..self.artificials].iter().sum::<f64>() < IDLE_ARTIFICIALS
    }

    pub fn prices(&self) -> &[f64] {
        &self.duals[..self.centre.sides.len()]
    }

    /// With the signs that the central constraints allow.
    pub fn cleared(&self, prices: Vec<f64>) -> Vec<f64> {
        let mut prices =
            Vec::from_iter(self.centre.sides.iter().zip(prices).map(|(sides, price)| sides.bounded_slope(price)));
        if self.simplex.rigour == Rigour::Rough {
            clear_traces(&mut prices, &self.row_sizes);
        }
        prices
    }

    /// Right after a solve.
    pub fn mix(&self) -> Mix {
        let weights = self.loaded.iter().copied().zip(self.levels[self.first_proposal()..].iter().copied());
        Mix {
            own_levels: self.levels[self.artificials..self.first_proposal()].to_vec(),
            weights: weights.filter(|&(_, weight)| weight > 0.0).collect(),
        }
    }

    /// The blend's uses. The sectors of a kind have equal parts.
    pub fn shares(&self, sectors: &Sectors) -> Vec<Share> {
        let rows = |kind: usize| &self.kinds.speaker(kind, sectors).profile.constraints;
        let mut uses = Vec::from_iter((0..self.kinds.len()).map(|kind| vec![0.0; rows(kind).len()]));
        for (at, weight) in self.mix().weights {
            let Column { sector: kind, entries, .. } = &self.pool[at].column;
            let shares = entries.iter().filter_map(|(row, used)| Some((rows(*kind).binary_search(row).ok()?, used)));
            shares.for_each(|(share, used)| uses[*kind][share] += weight * used / self.kinds.size(*kind) as f64);
        }
        sectors.shares(|sector| (&uses[self.kinds.of[sector]], &[]))
    }
}
