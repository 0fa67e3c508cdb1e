//! The central problem: the best blend of the proposals so far. It stays warm from round to round.
//!
//! Its rows are the central constraints, then one for each sector that makes its weights sum to 1.
//! Its columns are the artificial activities, the centre's own activities, and the proposals.

use counterplan_model::divided::CentreModel;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::Weight;
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::{NOISE, PRICE_TRACE, SOLVED, allowed_miss};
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

#[derive(Debug, Clone, Copy, PartialEq)]
enum Aim {
    /// The least weighted miss of the central constraints.
    Feasibility,
    Optimum,
}

pub(crate) struct Master<'a> {
    centre: &'a Lp,
    simplex: Simplex,
    cancel: counterplan_model::cancel::Cancel,
    aim: Aim,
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
    duals: Vec<f64>,
    value: f64,
    /// The value at the last dropping of proposals. Waiting for a gain since then rules out cycles.
    value_at_drop: f64,
    /// If the blend has no limit. It is empty if the solver has found none that holds.
    ray: Option<Vec<f64>>,
}

impl<'a> Master<'a> {
    pub fn new(centre: &'a CentreModel, sectors: &Sectors) -> Result<Self, SolverError> {
        let (lp, members) = (&centre.lp, sectors.members());
        let row_sizes: Vec<f64> = sectors.row_sizes(lp).into_iter().map(power_of_two).collect();
        let sides = [&lp.sides[..], &vec![Interval::exactly(1.0); members.len()]].concat();
        let mut simplex = Simplex::with_rows(&sides, &[&row_sizes[..], &vec![1.0; members.len()]].concat())?;

        let (mut artificials, mut matrix) = (Vec::new(), Matrix::new(sides.len()));
        for (row, sides) in lp.sides.iter().enumerate() {
            for (sign, _) in [(1.0, sides.lower), (-1.0, sides.upper)].into_iter().filter(|(_, side)| side.is_finite())
            {
                matrix.push_column([(row, sign * row_sizes[row])]);
                artificials.push((row, centre.firmness(row)));
            }
        }
        (0..lp.bounds.len()).for_each(|column| matrix.push_column(lp.matrix.column(column)));
        let bounds = [&vec![Interval::NON_NEGATIVE; artificials.len()], &lp.bounds[..]].concat();
        simplex.add_columns(&matrix, &bounds, &vec![0.0; bounds.len()])?;

        let mut master = Self {
            centre: lp,
            simplex,
            cancel: sectors.cancel.clone(),
            aim: Aim::Feasibility,
            row_sizes,
            artificials,
            columns: Vec::new(),
            forget: vec![Vec::new(); members.len()],
            hoard: 0,
            unit_return: sectors.unit_return(lp),
            return_size: 1.0,
            levels: Vec::new(),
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

    /// `terms` has the rest of the sectors' directives.
    pub fn call_for_offers(&mut self, sectors: &mut Sectors, prices: Vec<f64>, terms: &Prices) -> Result<Offers, Halt> {
        let mut prices: Vec<f64> =
            self.centre.sides.iter().zip(prices).map(|(sides, price)| sides.bounded_slope(price)).collect();
        if self.simplex.rigour == Rigour::Rough {
            clear_traces(&mut prices, &self.row_sizes);
        }
        for ids in &mut self.forget {
            let kept = ids.len().min(self.hoard);
            self.hoard -= ids.drain(..kept).count();
        }
        Offers::call(self.centre, sectors, prices, &mut self.forget, terms)
    }

    /// Takes the proposals that would gain at the master's prices, and blends anew. Tells whether anything moved.
    pub fn take(&mut self, offered: Vec<Vec<Proposal>>, sectors: &Sectors) -> Result<bool, SolverError> {
        self.drop_idle_columns()?;
        let known = self.columns.len();
        for (sector, proposal) in
            offered.into_iter().enumerate().flat_map(|(sector, all)| std::iter::repeat(sector).zip(all))
        {
            let column = Column::new(sector, proposal, sectors, self.centre.sides.len());
            if self.levels.is_empty() || !column.label.is_empty() || self.gain(&column) > 0.0 {
                self.columns.push(column);
            } else {
                self.forget[sector].push(column.id);
            }
        }
        let new = &self.columns[known..];
        if new.is_empty() {
            return Ok(false);
        }
        let mut matrix = Matrix::new(self.duals.len());
        new.iter()
            .for_each(|column| matrix.push_column(column.entries.iter().map(|&(row, value)| (row as usize, value))));
        let returns: Vec<f64> = new.iter().map(|column| self.return_of(column)).collect();
        self.simplex.add_columns(&matrix, &vec![Interval::NON_NEGATIVE; new.len()], &returns)?;

        let (duals_before, value_before) = (self.duals.clone(), self.value);
        self.solve_feasible()?;
        let moved = |(old, new): (&f64, &f64)| (old - new).abs() > NOISE * (old.abs() + new.abs());
        Ok(self.value > value_before + NOISE * self.value.abs() || duals_before.iter().zip(&self.duals).any(moved))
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
        self.aim = Aim::Optimum;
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
        self.misses_beyond(|terms, _| SOLVED * terms)
    }

    /// `allowed` takes a row's terms and its largest entry.
    fn misses_beyond(&self, allowed: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut turnovers = self.centre.matrix.turnovers(&self.own_levels());
        turnovers.resize(self.duals.len(), 0.0);
        for (column, weight) in self.weighted_columns() {
            column.entries.iter().for_each(|&(row, used)| turnovers[row as usize] += (weight * used).abs());
        }
        let mut misses = vec![0.0; self.centre.sides.len()];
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
        let weighted = self.columns.iter().zip(&self.levels[self.first_proposal()..]);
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

    fn first_proposal(&self) -> usize {
        self.artificials.len() + self.centre.bounds.len()
    }

    fn weighted_columns(&self) -> impl Iterator<Item = (&Column, f64)> {
        self.columns
            .iter()
            .zip(self.levels[self.first_proposal()..].iter().copied())
            .filter(|&(_, weight)| weight > 0.0)
    }

    fn return_of(&self, column: &Column) -> f64 {
        if self.aim == Aim::Optimum { column.worth } else { 0.0 }
    }

    fn gain(&self, column: &Column) -> f64 {
        column.gain(self.return_of(column), &self.duals)
    }

    fn returns(&self) -> Vec<f64> {
        let for_optimum = f64::from(self.aim == Aim::Optimum);
        let penalties = self.artificials.iter().map(|(_, weight)| (for_optimum - 1.0) * weight);
        let own = self.centre.returns().into_iter().map(|value| for_optimum * value);
        penalties.chain(own).chain(self.columns.iter().map(|column| self.return_of(column))).collect()
    }

    fn fitting_return_size(&self) -> f64 {
        let per_sector = self.value.abs() / self.forget.len() as f64;
        if self.aim == Aim::Optimum { self.unit_return.max(per_sector / LARGEST_SCALED_RETURN) } else { 1.0 }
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
    fn solve(&mut self) -> Result<bool, SolverError> {
        if !(0.1..10.0).contains(&(self.fitting_return_size() / self.return_size)) {
            self.load_returns()?;
        }
        match self.simplex.solve(Change::Prices, &self.cancel)? {
            Verdict::Optimal { levels, prices } => (self.levels, self.duals) = (levels, prices),
            Verdict::Unbounded { ray } if self.aim == Aim::Optimum => self.ray = Some(ray),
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
        if self.columns.len() <= ROOM_PER_ROW * self.duals.len()
            || self.value <= self.value_at_drop + NOISE * self.value.abs()
        {
            return Ok(());
        }
        self.value_at_drop = self.value;
        let idle_limit = if self.hoard > 0 { IDLE_ROUNDS_IF_HOARDING } else { IDLE_ROUNDS };
        let idle: Vec<usize> = (0..self.columns.len())
            .filter(|&at| self.columns[at].idle_rounds > idle_limit)
            .map(|at| first + at)
            .collect();
        let mut stays =
            std::iter::repeat_n(true, first).chain(self.columns.iter().map(|column| column.idle_rounds <= idle_limit));
        self.levels.retain(|_| stays.next() == Some(true));
        for column in self.columns.extract_if(.., |column| column.idle_rounds > idle_limit) {
            self.forget[column.sector].push(column.id);
        }
        self.simplex.delete_columns(&idle)
    }
}

/// A trace of a price makes a ray of each costless activity that it pays for, and then proves no bound. It is small
/// both as it stands and by its row's size.
pub(super) fn clear_traces(prices: &mut [f64], sizes: &[f64]) {
    let largest = prices.iter().fold(0.0, |largest, price| price.abs().max(largest));
    let dearest = prices.iter().zip(sizes).fold(0.0, |dearest, (price, size)| (price.abs() * size).max(dearest));
    for (price, size) in prices.iter_mut().zip(sizes) {
        if price.abs() <= PRICE_TRACE * largest && price.abs() * size <= PRICE_TRACE * dearest {
            *price = 0.0;
        }
    }
}
