//! The restricted master problem, Kornai's central problem: the best blend of the proposals that it has been given. It
//! stays warm from round to round, and from node to node.
//!
//! Its rows are the central constraints, one for each sector that makes its weights sum to 1, and any that a node adds.
//! Its columns are the artificial activities, the centre's own activities, and the proposals. Under branch-and-price,
//! identical sectors are one kind, whose weights sum to their number.

use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::Weight;
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::{IDLE_ARTIFICIALS, NOISE, PRICE_TRACE, SOLVED, allowed_miss};
use counterplan_model::{Interval, Matrix};
use counterplan_numerics::simplex::{Change, Rigour, Simplex, SolverError};
use counterplan_shared::progress::Share;
use counterplan_shared::protocol::{Blend, Prices, Proposal};

use super::Offers;
use super::column::Column;
use crate::Sectors;
use crate::error::Halt;
use crate::explanation::Closest;

/// The solver's tolerance is absolute, so a sector's return is scaled to no more than this.
const LARGEST_SCALED_RETURN: f64 = 1e4;
/// A proposal is dropped after losing for this many rounds, once the master has more than its room.
const IDLE_ROUNDS: u32 = 10;
/// Proposals from other variants are often of use only near the end.
const IDLE_ROUNDS_IF_HOARDING: u32 = 30;
const ROOM_PER_ROW: usize = 3;

/// Under [`Aim::Penalised`], an artificial activity costs so many typical returns at first, and ten times more whenever
/// that proves too little.
const FIRST_PENALTY: f64 = 10.0;
const GREATEST_PENALTY: f64 = 1e6;
/// To do without a sector then costs so many times more.
const KIND_PENALTY: f64 = 100.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// The least weighted miss of the central constraints.
    Feasibility,
    /// The best return, less a penalty on the misses.
    Penalised,
    /// The best return with no miss.
    Optimum,
}

pub(crate) struct Master<'a> {
    centre: &'a Lp,
    simplex: Simplex,
    cancel: Cancel,
    pub(super) aim: Aim,
    penalty: f64,
    /// For the next solve.
    change: Change,
    row_sizes: Vec<f64>,
    /// The row and the weight of each artificial activity.
    artificials: Vec<(usize, f64)>,
    columns: Vec<Column>,
    /// By sector, the proposals that its next directive will release.
    forget: Vec<Vec<u64>>,
    /// How many of those the sectors may yet keep, for another problem.
    pub hoard: usize,
    /// The typical return of a unit of activity.
    unit_return: f64,
    /// The return that the solver's tolerance refers to.
    return_size: f64,
    levels: Vec<f64>,
    /// The central constraints' prices, then the sectors' rows'.
    pub(super) duals: Vec<f64>,
    value: f64,
    /// The value at the last dropping of proposals. Waiting for a gain since then rules out cycles.
    value_at_drop: f64,
    /// If the blend has no limit. It is empty if the solver has found none that holds.
    ray: Option<Vec<f64>>,
}

impl<'a> Master<'a> {
    pub fn new(centre: &'a CentreModel, sectors: &Sectors) -> Result<Self, SolverError> {
        Self::with_rows(centre, sectors, &vec![Interval::exactly(1.0); sectors.members().len()], false)
    }

    /// `counts` are the sides of the kinds' rows. A node may rule out all of a kind's proposals, so for branch-and-price
    /// those rows have artificial activities too, their `stand_ins`.
    pub(super) fn with_rows(
        centre: &'a CentreModel,
        sectors: &Sectors,
        counts: &[Interval],
        stand_ins: bool,
    ) -> Result<Self, SolverError> {
        let (lp, sides) = (&centre.lp, [&centre.lp.sides[..], counts].concat());
        let row_sizes =
            Vec::from_iter(sectors.row_sizes(lp).into_iter().map(power_of_two).chain(counts.iter().map(|_| 1.0)));
        let mut simplex = Simplex::with_rows(&sides, &row_sizes)?;

        let (mut artificials, mut matrix) = (Vec::new(), Matrix::new(sides.len()));
        for (row, sides) in lp.sides.iter().enumerate() {
            for (sign, _) in [(1.0, sides.lower), (-1.0, sides.upper)].into_iter().filter(|(_, side)| side.is_finite())
            {
                matrix.push_column([(row, sign * row_sizes[row])]);
                artificials.push((row, centre.firmness(row)));
            }
        }
        for row in (lp.sides.len()..sides.len()).filter(|_| stand_ins) {
            matrix.push_column([(row, 1.0)]);
            artificials.push((row, 1.0));
        }
        (0..lp.bounds.len()).for_each(|column| matrix.push_column(lp.matrix.column(column)));
        let bounds = [&vec![Interval::NON_NEGATIVE; artificials.len()], &lp.bounds[..]].concat();
        simplex.add_columns(&matrix, &bounds, &vec![0.0; bounds.len()])?;

        let mut master = Self {
            centre: lp,
            simplex,
            cancel: sectors.cancel.clone(),
            aim: Aim::Feasibility,
            penalty: FIRST_PENALTY,
            change: Change::Prices,
            row_sizes,
            artificials,
            columns: Vec::new(),
            forget: vec![Vec::new(); counts.len()],
            hoard: 0,
            unit_return: sectors.unit_return(lp),
            return_size: 1.0,
            levels: vec![0.0; if stand_ins { bounds.len() } else { 0 }],
            duals: vec![0.0; sides.len()],
            value: f64::NEG_INFINITY,
            value_at_drop: f64::NEG_INFINITY,
            ray: None,
        };
        master.load_returns()?;
        Ok(master)
    }

    /// The return of the best blend; before there is a plan, minus its weighted misses.
    pub fn value(&self) -> f64 {
        self.value
    }

    pub fn prices(&self) -> &[f64] {
        &self.duals[..self.centre.sides.len()]
    }

    pub fn is_unbounded(&self) -> bool {
        self.ray.is_some()
    }

    /// Whether the blend meets the central constraints.
    pub fn has_blend(&self) -> bool {
        self.aim == Aim::Optimum
    }

    /// Whether the blend does without the artificial activities, although it could use them.
    pub(super) fn is_met(&self) -> bool {
        !self.is_unbounded() && self.levels[..self.artificials.len()].iter().sum::<f64>() < IDLE_ARTIFICIALS
    }

    /// That of the real returns in the objective.
    pub(super) fn weight(&self) -> f64 {
        f64::from(self.aim != Aim::Feasibility)
    }

    /// With the signs that the central constraints allow.
    pub(super) fn cleared(&self, prices: Vec<f64>) -> Vec<f64> {
        let mut prices =
            Vec::from_iter(self.centre.sides.iter().zip(prices).map(|(sides, price)| sides.bounded_slope(price)));
        if self.simplex.rigour == Rigour::Rough {
            clear_traces(&mut prices, &self.row_sizes);
        }
        prices
    }

    /// `terms` has the rest of the sectors' directives.
    pub fn call_for_offers(&mut self, sectors: &mut Sectors, prices: Vec<f64>, terms: &Prices) -> Result<Offers, Halt> {
        let prices = self.cleared(prices);
        for ids in &mut self.forget {
            let kept = ids.len().min(self.hoard);
            self.hoard -= ids.drain(..kept).count();
        }
        Offers::call(self.centre, sectors, prices, &mut self.forget, terms)
    }

    /// Takes the proposals that would gain at the master's prices, and blends anew. Tells whether anything moved.
    pub fn take(&mut self, offered: Vec<Vec<Proposal>>, sectors: &Sectors) -> Result<bool, SolverError> {
        self.drop_idle_columns()?;
        let mut new = Vec::new();
        for (sector, proposal) in
            offered.into_iter().enumerate().flat_map(|(sector, all)| std::iter::repeat(sector).zip(all))
        {
            let column = Column::new(sector, proposal, sectors, self.centre.sides.len());
            if self.levels.is_empty() || !column.label.is_empty() || self.gain(&column) > 0.0 {
                new.push(column);
            } else {
                self.forget[sector].push(column.id);
            }
        }
        if new.is_empty() {
            return Ok(false);
        }
        self.load(new)?;
        let (duals_before, value_before) = (self.duals.clone(), self.value);
        self.solve_feasible()?;
        let moved = |(old, new): (&f64, &f64)| (old - new).abs() > NOISE * (old.abs() + new.abs());
        Ok(self.value > value_before + NOISE * self.value.abs() || duals_before.iter().zip(&self.duals).any(moved))
    }

    pub(super) fn load(&mut self, columns: Vec<Column>) -> Result<(), SolverError> {
        let mut matrix = Matrix::new(self.duals.len());
        columns
            .iter()
            .for_each(|column| matrix.push_column(column.entries.iter().map(|&(row, value)| (row as usize, value))));
        let returns = Vec::from_iter(columns.iter().map(|column| self.weight() * column.worth));
        self.columns.extend(columns);
        self.simplex.add_columns(&matrix, &vec![Interval::NON_NEGATIVE; returns.len()], &returns)
    }

    /// Whether it has more than so many proposals for each row, and has gained since it last unloaded some. Waiting for
    /// that rules out cycles.
    pub(super) fn is_crowded(&self, room_per_row: usize) -> bool {
        self.columns.len() > room_per_row * self.duals.len()
            && self.value > self.value_at_drop + NOISE * self.value.abs()
    }

    /// Takes out the proposals that are `idle`, and returns them.
    pub(super) fn unload(&mut self, idle: &[bool]) -> Result<Vec<Column>, SolverError> {
        let first = self.first_proposal();
        self.value_at_drop = self.value;
        self.simplex.delete_columns(&Vec::from_iter((0..idle.len()).filter(|&at| idle[at]).map(|at| first + at)))?;
        let mut stays = std::iter::repeat_n(true, first).chain(idle.iter().map(|is_idle| !is_idle));
        self.levels.retain(|_| stays.next() == Some(true));
        let mut goes = idle.iter().copied();
        Ok(self.columns.extract_if(.., |_| goes.next() == Some(true)).collect())
    }

    /// Adds a row that counts the weights of the proposals at these places. `stand_in` is the entry of a kind's stand-in.
    pub(super) fn add_count(
        &mut self,
        places: impl Iterator<Item = usize>,
        (kind, stand_in): (usize, f64),
        limits: Interval,
    ) -> Result<(), SolverError> {
        let stand_in =
            Some((self.artificials.len() - self.forget.len() + kind, stand_in)).filter(|entry| entry.1 > 0.0);
        let entries = Vec::from_iter(stand_in.into_iter().chain(places.map(|at| (self.first_proposal() + at, 1.0))));
        self.duals.push(0.0);
        self.simplex.add_row(&entries, limits)
    }

    pub(super) fn remove_counts(&mut self) -> Result<(), SolverError> {
        let counts = Vec::from_iter(self.row_sizes.len()..self.duals.len());
        self.duals.truncate(self.row_sizes.len());
        if counts.is_empty() { Ok(()) } else { self.simplex.delete_rows(&counts) }
    }

    /// Of the centre's own activities, and then of the proposals' weights.
    pub(super) fn set_bounds(&mut self, bounds: &[Interval]) -> Result<(), SolverError> {
        self.simplex.set_bounds(self.artificials.len(), bounds)
    }

    /// Opens the artificial activities for one of the two aims that have them.
    pub(super) fn aim_at(&mut self, aim: Aim) -> Result<(), SolverError> {
        (self.change, self.value_at_drop) = (Change::Quotas, f64::NEG_INFINITY);
        let before = std::mem::replace(&mut self.aim, aim);
        if before == Aim::Optimum {
            self.simplex.set_bounds(0, &vec![Interval::NON_NEGATIVE; self.artificials.len()])?;
        }
        if before == aim { Ok(()) } else { self.load_returns() }
    }

    /// Shuts the artificial activities and turns to the real returns, if the blend can do without them. If it is
    /// `lenient`, misses that a plan may have count as none.
    pub fn try_to_aim_for_optimum(&mut self, lenient: bool) -> Result<bool, SolverError> {
        let allowed =
            |terms: f64, size: f64| if lenient { 0.5 * allowed_miss(terms, size) } else { 0.1 * SOLVED * terms };
        if self.misses_beyond(allowed).iter().any(|&miss| miss > 0.0) {
            return Ok(false);
        }
        let traces: Vec<_> =
            self.levels[..self.artificials.len()].iter().map(|&level| Interval::new(0.0, level.max(0.0))).collect();
        (self.aim, self.penalty) = (Aim::Optimum, GREATEST_PENALTY.min(10.0 * self.penalty));
        self.value_at_drop = f64::NEG_INFINITY;
        self.value = self.returns().iter().zip(&self.levels).map(|(value, level)| value * level).sum();
        self.load_returns()?;
        self.simplex.set_bounds(0, &vec![Interval::exactly(0.0); traces.len()])?;
        if !self.solve()? {
            self.simplex.set_bounds(0, &traces)?;
            self.solve_feasible()?;
        }
        Ok(true)
    }

    /// For the rounds in which the blend only has to give the next prices.
    pub fn roughen(&mut self) {
        self.simplex.rigour = Rigour::Rough;
    }

    /// Works the blend out with at least this rigour, now and from now on. Tells whether that is new.
    pub fn sharpen(&mut self, rigour: Rigour) -> Result<bool, SolverError> {
        if self.simplex.rigour >= rigour {
            return Ok(false);
        }
        self.simplex.rigour = rigour;
        self.solve_feasible().map(|()| true)
    }

    /// Goes on to the next rigour. Tells whether there was one.
    pub fn sharpen_further(&mut self) -> Result<bool, SolverError> {
        Ok(self.sharpen(Rigour::Tested)? || self.sharpen(Rigour::Exacting)?)
    }

    /// By how much the blend misses each central constraint.
    pub fn misses(&self) -> Vec<f64> {
        self.misses_beyond(|terms, _| SOLVED * terms)[..self.centre.sides.len()].to_vec()
    }

    /// `allowed` takes a row's terms and its largest entry.
    fn misses_beyond(&self, allowed: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut turnovers = self.centre.matrix.turnovers(&self.own_levels());
        turnovers.resize(self.duals.len(), 0.0);
        for (column, weight) in self.weighted_columns() {
            column
                .entries
                .iter()
                .take_while(|entry| (entry.0 as usize) < self.row_sizes.len())
                .for_each(|&(row, used)| turnovers[row as usize] += (weight * used).abs());
        }
        let mut misses = vec![0.0; self.row_sizes.len()];
        for (&(row, _), level) in self.artificials.iter().zip(&self.levels) {
            let size = self.row_sizes[row];
            if level * size > allowed(turnovers[row], size) {
                misses[row] += level * size;
            }
        }
        misses
    }

    /// By sector: the own return of its blend, and its uses by share.
    pub fn totals(&self, sectors: &Sectors) -> Vec<(f64, Vec<f64>)> {
        let mut totals: Vec<_> =
            sectors.members().iter().map(|member| (0.0, vec![0.0; member.constraints().len()])).collect();
        for (column, weight) in self.weighted_columns() {
            let ((value, uses), constraints) =
                (&mut totals[column.sector], &sectors.members()[column.sector].profile.constraints);
            *value += weight * column.value;
            let shares =
                column.entries.iter().filter_map(|(row, used)| Some((constraints.binary_search(row).ok()?, used)));
            shares.for_each(|(share, used)| uses[share] += weight * used);
        }
        totals
    }

    /// The blend's uses.
    pub fn shares(&self, sectors: &Sectors) -> Vec<Share> {
        let totals = self.totals(sectors);
        sectors.shares(|sector| (&totals[sector].1, &[]))
    }

    /// Of the proposals that have a weight or a name, by sector. Their contributions are returns.
    pub fn weights(&self, sectors: &Sectors) -> Vec<Weight> {
        let weighted = self.columns.iter().zip(self.proposals_weights());
        let mut told: Vec<_> = weighted.filter(|(column, weight)| **weight > 0.0 || !column.label.is_empty()).collect();
        told.sort_by_key(|(column, _)| column.sector);
        let weight = |(column, weight): (&Column, &f64)| Weight {
            sector: sectors.members()[column.sector].name.clone(),
            proposal: if column.ray && column.label.is_empty() { "a ray".into() } else { column.label.clone() },
            weight: weight.max(0.0),
            contribution: column.worth,
        };
        told.into_iter().map(weight).collect()
    }

    /// At the end of a feasibility phase that failed.
    pub fn closest(&self, sectors: &Sectors, multipliers: Vec<f64>) -> Closest {
        Closest {
            misses: self.misses(),
            uses: self.totals(sectors).into_iter().map(|(_, uses)| uses).collect(),
            multipliers,
            ..Closest::default()
        }
    }

    /// For an unbounded master: the rates of the centre's own activities along a ray. From then on the blends are
    /// that ray's.
    pub fn ray(&mut self) -> Option<Vec<f64>> {
        let (ray, first) = (self.ray.as_ref().filter(|ray| !ray.is_empty())?, self.first_proposal());
        let largest = ray.iter().fold(0.0, |largest, rate| rate.abs().max(largest));
        self.levels = ray.iter().map(|rate| rate / largest).collect();
        // A trace of weight on a program would be scaled up to 1 in the blend.
        let programs = self.levels[first..].iter_mut().zip(&self.columns).filter(|(_, column)| !column.ray);
        programs.for_each(|(weight, _)| *weight = 0.0);
        Some(self.levels[self.artificials.len()..first].to_vec())
    }

    pub fn own_levels(&self) -> Vec<f64> {
        self.levels[self.artificials.len()..]
            .iter()
            .zip(&self.centre.bounds)
            .map(|(&level, bounds)| bounds.nearest(level) + 0.0)
            .collect()
    }

    /// Each sector's weights, with the solver's tolerance taken out of their sum.
    pub fn blends(&self) -> Vec<Blend> {
        let mut sums = vec![0.0; self.forget.len()];
        self.weighted_columns()
            .filter(|(column, _)| !column.ray)
            .for_each(|(column, weight)| sums[column.sector] += weight);
        let mut blends = vec![Blend::default(); sums.len()];
        for (column, weight) in self.weighted_columns() {
            blends[column.sector].ids.push(column.id);
            blends[column.sector].weights.push(if column.ray { weight } else { weight / sums[column.sector] });
        }
        blends
    }

    /// In the order in which the proposals were loaded.
    pub(super) fn proposals_weights(&self) -> &[f64] {
        &self.levels[self.first_proposal()..]
    }

    fn first_proposal(&self) -> usize {
        self.artificials.len() + self.centre.bounds.len()
    }

    fn weighted_columns(&self) -> impl Iterator<Item = (&Column, f64)> {
        self.columns.iter().zip(self.proposals_weights().iter().copied()).filter(|&(_, weight)| weight > 0.0)
    }

    fn gain(&self, column: &Column) -> f64 {
        column.gain(self.weight() * column.worth, &self.duals)
    }

    fn returns(&self) -> Vec<f64> {
        let penalty = |&(row, weight): &(usize, f64)| match self.aim {
            Aim::Feasibility => -weight,
            Aim::Penalised => {
                -self.penalty * self.unit_return * if row < self.centre.sides.len() { 1.0 } else { KIND_PENALTY }
            }
            Aim::Optimum => 0.0,
        };
        let real = self.centre.returns().into_iter().chain(self.columns.iter().map(|column| column.worth));
        self.artificials.iter().map(penalty).chain(real.map(|worth| self.weight() * worth)).collect()
    }

    fn fitting_return_size(&self) -> f64 {
        match self.aim {
            Aim::Feasibility => 1.0,
            Aim::Penalised => self.unit_return,
            Aim::Optimum => self.unit_return.max(self.value.abs() / self.forget.len() as f64 / LARGEST_SCALED_RETURN),
        }
    }

    fn load_returns(&mut self) -> Result<(), SolverError> {
        self.return_size = self.fitting_return_size();
        self.simplex.set_returns_of_size(&self.returns(), self.return_size)
    }

    /// Solves a master that is known to have a blend.
    fn solve_feasible(&mut self) -> Result<(), SolverError> {
        if self.solve()? {
            Ok(())
        } else {
            Err(SolverError::Failed("it lost the blend that it had; the model may be badly scaled".into()))
        }
    }

    /// Tells whether there is a blend.
    pub(super) fn solve(&mut self) -> Result<bool, SolverError> {
        if !(0.1..10.0).contains(&(self.fitting_return_size() / self.return_size)) {
            self.load_returns()?;
        }
        self.ray = None;
        match self.simplex.solve(std::mem::replace(&mut self.change, Change::Prices), &self.cancel)? {
            Verdict::Optimal { levels, prices } => (self.levels, self.duals) = (levels, prices),
            Verdict::Unbounded { ray } if self.aim != Aim::Feasibility => self.ray = Some(ray),
            Verdict::Unbounded { .. } | Verdict::Infeasible { .. } => return Ok(false),
        }
        self.value = self.returns().iter().zip(&self.levels).map(|(value, level)| value * level).sum();
        Ok(true)
    }

    fn drop_idle_columns(&mut self) -> Result<(), SolverError> {
        let first = self.first_proposal();
        for at in 0..self.columns.len() {
            let idle = self.levels[first + at] == 0.0
                && self.gain(&self.columns[at]) < 0.0
                && self.columns[at].label.is_empty();
            self.columns[at].idle_rounds = if idle { self.columns[at].idle_rounds + 1 } else { 0 };
        }
        let idle_limit = if self.hoard > 0 { IDLE_ROUNDS_IF_HOARDING } else { IDLE_ROUNDS };
        if self.is_crowded(ROOM_PER_ROW) {
            let idle = Vec::from_iter(self.columns.iter().map(|column| column.idle_rounds > idle_limit));
            self.unload(&idle)?.into_iter().for_each(|column| self.forget[column.sector].push(column.id));
        }
        Ok(())
    }
}

/// A trace of a price makes a ray of each costless activity that it pays for, and then proves no bound. It is small
/// both as it stands and by its row's size.
fn clear_traces(prices: &mut [f64], sizes: &[f64]) {
    let largest = prices.iter().fold(0.0, |largest, price| price.abs().max(largest));
    let dearest = prices.iter().zip(sizes).fold(0.0, |dearest, (price, size)| (price.abs() * size).max(dearest));
    for (price, size) in prices.iter_mut().zip(sizes) {
        if price.abs() <= PRICE_TRACE * largest && price.abs() * size <= PRICE_TRACE * dearest {
            *price = 0.0;
        }
    }
}
