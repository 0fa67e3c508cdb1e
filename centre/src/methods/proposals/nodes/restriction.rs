//! What a node makes of the master: the proposals that its decisions allow, and a row for each decision that the regions
//! alone do not enforce. The master holds only those of the pool's proposals that have lately been of use.

use std::rc::Rc;

use counterplan_model::Interval;
use counterplan_model::divided::CentreModel;
use counterplan_model::lp::Lp;
use counterplan_numerics::simplex::SolverError;
use counterplan_proto::stored::Decision;
use counterplan_shared::progress::Share;
use counterplan_shared::protocol::Proposal;

use super::kinds::Kinds;
use super::partition::Partition;
use super::pool::Pool;
use crate::Sectors;
use crate::error::Halt;
use crate::methods::proposals::Master;
use crate::methods::proposals::column::Column;

/// With more proposals than this for each row, those that have had no weight for so many solves are unloaded.
const ROOM_PER_ROW: usize = 4;
const IDLE_SOLVES: u64 = 20;

/// A solution of the master.
pub(super) struct Mix {
    pub own_levels: Vec<f64>,
    /// Places in the pool, with their weights.
    pub weights: Vec<(usize, f64)>,
}

pub(super) struct Restriction<'a> {
    centre: &'a Lp,
    kinds: &'a Kinds,
    pub master: Master<'a>,
    pub pool: Pool,
    /// Places in the pool, in the order of the master's columns.
    loaded: Vec<usize>,
    decisions: Vec<Rc<Decision>>,
    pub partitions: Vec<Partition>,
    /// The kind and the set that each further row counts.
    counted: Vec<(usize, usize)>,
    pub own_bounds: Vec<Interval>,
    /// In a dive: proposals, each with its least weight.
    pub fixed: Vec<(usize, f64)>,
    solves: u64,
}

impl<'a> Restriction<'a> {
    pub fn new(centre: &'a CentreModel, kinds: &'a Kinds, sectors: &Sectors) -> Result<Self, SolverError> {
        let master = Master::with_rows(centre, sectors, &kinds.counts(), true)?;
        let (loaded, decisions, partitions, counted, own_bounds, fixed) = Default::default();
        let (centre, pool) = (&centre.lp, Pool::new(kinds.len()));
        Ok(Self { centre, kinds, master, pool, loaded, decisions, partitions, counted, own_bounds, fixed, solves: 0 })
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

        if !is_child {
            self.counted.clear();
            self.master.remove_counts()?;
        }
        for (kind, set, limits) in rows.split_off(self.counted.len()) {
            let inside =
                Vec::from_iter((0..self.loaded.len()).filter(|&place| self.is_counted(self.loaded[place], kind, set)));
            // With this entry the kind's stand-in meets all the kind's rows by itself.
            self.master.add_count(
                inside.into_iter(),
                (kind, limits.nearest(0.0) / self.kinds.size(kind) as f64),
                limits,
            )?;
            self.counted.push((kind, set));
        }
        self.master.roughen();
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

    /// Puts in force what has changed in the node's bounds.
    pub fn apply_bounds(&mut self) -> Result<(), SolverError> {
        let weights = self.loaded.iter().map(|&at| match self.pool[at].region {
            Some(_) => Interval::at_least(self.least_weight(at)),
            None => Interval::exactly(0.0),
        });
        self.master.set_bounds(&Vec::from_iter(self.own_bounds.iter().copied().chain(weights)))
    }

    pub fn least_weight(&self, at: usize) -> f64 {
        self.fixed.iter().filter(|fixed| fixed.0 == at).map(|fixed| fixed.1).sum()
    }

    /// What a proposal would add at the last solve's prices.
    pub fn gain(&self, at: usize) -> f64 {
        let (column, duals) = (&self.pool[at].column, &self.master.duals);
        column.gain(self.master.weight() * column.worth - self.rows_of(at).map(|row| duals[row]).sum::<f64>(), duals)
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
        gainers.truncate(self.master.duals.len());
        self.unload_idlers()?;
        let mut columns = Vec::new();
        for (at, _) in gainers {
            let mut column = self.pool[at].column.clone();
            column.entries.extend(self.rows_of(at).map(|row| (row as u32, 1.0)));
            columns.push(column);
            (self.pool[at].is_loaded, self.pool[at].last_used) = (true, self.solves);
            self.loaded.push(at);
        }
        self.master.load(columns).map(|()| true)
    }

    fn unload_idlers(&mut self) -> Result<(), SolverError> {
        let is_idle = |at: usize| {
            let pooled = &self.pool[at];
            pooled.last_used + IDLE_SOLVES < self.solves && (pooled.region.is_none() || self.gain(at) < 0.0)
        };
        if self.master.is_crowded(ROOM_PER_ROW) {
            let idle = Vec::from_iter(self.loaded.iter().map(|&at| is_idle(at)));
            self.loaded.iter().zip(&idle).for_each(|(&at, &is_idle)| self.pool[at].is_loaded = !is_idle);
            self.loaded.retain(|&at| self.pool[at].is_loaded);
            self.master.unload(&idle)?;
        }
        Ok(())
    }

    /// Over the whole pool. Tells whether the master has a solution, or no limit.
    pub fn solve(&mut self) -> Result<bool, SolverError> {
        while self.master.solve()? {
            if self.master.is_unbounded() {
                return Ok(true);
            }
            self.solves += 1;
            self.mix().weights.into_iter().for_each(|(at, _)| self.pool[at].last_used = self.solves);
            if !self.load_gainers()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Right after a solve.
    pub fn mix(&self) -> Mix {
        let weights = self.loaded.iter().copied().zip(self.master.proposals_weights().iter().copied());
        Mix { own_levels: self.master.own_levels(), weights: weights.filter(|&(_, weight)| weight > 0.0).collect() }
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
