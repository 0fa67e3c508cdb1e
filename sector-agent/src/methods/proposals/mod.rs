//! The sector's side of `proposals`, the pricing step of column generation: its best programs at given prices.

mod boxed;
mod concealment;
mod regions;
mod separation;

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::Verdict;
use counterplan_model::sums::Margin;
use counterplan_model::tolerance::{LEAST_TRUSTED_GAIN, SOLVED, unless_cancelled};
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Change, Rigour, Simplex, SolverError};
use counterplan_shared::pool::{Pool, StoredProposal};
use counterplan_shared::protocol::{Prices, Proposals, UseRanges};

use self::boxed::Boxed;
pub(crate) use self::concealment::Reach;
pub(crate) use self::regions::Regions;
use crate::error::Trouble;
use crate::program::Program;
use crate::proposal;

/// The simplex method is asked for at most this many rays in a round.
const RAYS_SOUGHT: usize = 6;
/// With up to so many own rows, higher precision costs next to nothing, and every answer is tested. A larger sector
/// takes HiGHS's word until it is first asked for a proof.
const ALWAYS_TESTED_ROWS: usize = 30;

pub(crate) struct Pricer {
    simplex: Simplex,
    /// For each activity, the directions in which it alone can grow without end.
    open: Vec<Interval>,
    /// Once a best program has been far.
    boxed: Option<Boxed>,
}

/// Returns net of prices, and the size of the terms that each was summed from.
pub(crate) struct Priced {
    pub returns: Vec<f64>,
    pub terms: Vec<f64>,
}

/// The answer of the sector's LP.
struct Relaxed {
    best: Vec<f64>,
    rays: Vec<StoredProposal>,
    /// A program that is best at no returns proves no bound.
    is_adrift: bool,
}

fn open_directions(program: &Program, bounds: &[Interval]) -> Vec<Interval> {
    let open = |(column, bounds): (usize, &Interval)| {
        let by_row =
            program.own.column(column).map(|(row, value)| program.own_sides[row].recession().times(1.0 / value));
        by_row.fold(bounds.recession(), Interval::intersect)
    };
    bounds.iter().enumerate().map(open).collect()
}

impl Pricer {
    pub fn new(program: &Program) -> Result<Self, SolverError> {
        let mut simplex = Simplex::new(&program.own, &program.bounds, &program.own_sides)?;
        if program.own.rows() > ALWAYS_TESTED_ROWS {
            simplex.rigour = Rigour::Trusting;
        }
        Ok(Self { simplex, open: open_directions(program, &program.bounds), boxed: None })
    }

    /// For a region, whose bound no later proof will test.
    fn confine(&mut self, program: &Program, bounds: &[Interval]) -> Result<(), SolverError> {
        (self.open, self.simplex.rigour) = (open_directions(program, bounds), Rigour::Proving);
        self.simplex.set_bounds(0, bounds)
    }

    /// With a `reach`, it shows no activity by itself if it can help it.
    pub fn propose(
        &mut self,
        program: &Program,
        directive: &Prices,
        pool: &mut Pool,
        reach: Option<&mut Reach>,
        cancel: &Cancel,
    ) -> Result<Proposals, Trouble> {
        pool.forget(&directive.forget);
        let mut priced = Priced::new(program, directive.objective_weight, &directive.prices);
        let reach = reach.map(|reach| (reach, priced.returns.clone()));
        let Relaxed { best, mut rays, mut is_adrift } = self.relax(&mut priced, cancel)?;
        let (mut levels, mut boxed_out) = self.kept_near(program, &priced, directive, best, cancel)?;
        program.clamp(&mut levels);
        let mut lost = 0.0;
        if let Some((reach, returns)) = reach {
            if reach.step((program, &program.bounds), (&returns, directive), &mut rays, pool, &mut levels) {
                // A master that makes nothing of the step then asks for a longer one.
                (is_adrift, boxed_out) = (true, boxed_out.max(f64::MIN_POSITIVE));
            }
            if rays.is_empty() {
                lost = concealment::dilute(program, &returns, pool, &mut levels);
            }
            program.clamp(&mut levels);
        }
        let (objective_weight, prices) = (directive.objective_weight, directive.prices.clone());
        let asked = Prices { objective_weight, prices, ..Prices::default() };
        let all =
            [StoredProposal { asked: Some(asked), ..proposal::of_levels(&levels, false, "") }].into_iter().chain(rays);
        Ok(Proposals {
            proposals: all.map(|found| proposal::summary(program, pool.keep(found))).collect(),
            slack: if is_adrift { f64::INFINITY } else { boxed_out + lost },
            boxed_out,
        })
    }

    /// Leaves the returns such that they have an optimum.
    fn relax(&mut self, priced: &mut Priced, cancel: &Cancel) -> Result<Relaxed, Trouble> {
        let least_gain = match self.simplex.rigour {
            Rigour::Trusting => LEAST_TRUSTED_GAIN * priced.terms.iter().copied().fold(0.0, f64::max),
            _ => 0.0,
        };
        let mut rays = self.take_single_rays(priced, least_gain);
        // Each ray that is found is priced out, so that the next solve finds another, and at last a program.
        let mut sought = 0;
        let best = loop {
            match self.solve(priced, cancel)? {
                Verdict::Optimal { levels, .. } => break levels,
                Verdict::Infeasible { .. } => return Err(Trouble::NoProgram),
                Verdict::Unbounded { .. } if sought == RAYS_SOUGHT => {
                    return Err(SolverError::Failed("it finds a gain where there are no returns".into()).into());
                }
                Verdict::Unbounded { ray } if ray.is_empty() => sought = RAYS_SOUGHT,
                Verdict::Unbounded { ray } => {
                    sought += 1;
                    let largest = ray.iter().fold(0.0, |largest, step| step.abs().max(largest));
                    let ray: Vec<f64> = ray.iter().map(|step| step / largest).collect();
                    if priced.price_out(&ray) > least_gain {
                        rays.push(proposal::of_levels(&ray, true, ""));
                    }
                }
            }
            if sought == RAYS_SOUGHT {
                priced.returns.fill(0.0);
            }
        };
        let is_adrift = sought == RAYS_SOUGHT && rays.is_empty();
        Ok(Relaxed { best, rays, is_adrift })
    }

    /// The prices of the own rows in the sector's optimum, or zeros if there is none. If it has no program: the
    /// multipliers that prove that, unless bounds cross.
    pub fn own_prices(
        &mut self,
        program: &Program,
        priced: &Priced,
        cancel: &Cancel,
    ) -> Result<Result<Vec<f64>, Option<Vec<f64>>>, SolverError> {
        self.simplex.rigour = Rigour::Tested;
        Ok(match self.solve(priced, cancel)? {
            Verdict::Optimal { prices, .. } => Ok(prices),
            // A ray that HiGHS does not see may gain too little to count. The proof decides that.
            Verdict::Unbounded { .. } => {
                self.simplex.rigour = Rigour::Trusting;
                let trusted = self.solve(priced, cancel);
                self.simplex.rigour = Rigour::Tested;
                Ok(if let Verdict::Optimal { prices, .. } = trusted? { prices } else { vec![0.0; program.own.rows()] })
            }
            Verdict::Infeasible { multipliers } => Err(Some(multipliers).filter(|multipliers| !multipliers.is_empty())),
        })
    }

    fn solve(&mut self, priced: &Priced, cancel: &Cancel) -> Result<Verdict, SolverError> {
        self.simplex.set_net_returns(&priced.returns, &priced.terms)?;
        self.simplex.solve(Change::Prices, cancel)
    }

    /// A program in place of the `best`, if that is far, and how much less it earns.
    fn kept_near(
        &mut self,
        program: &Program,
        priced: &Priced,
        directive: &Prices,
        best: Vec<f64>,
        cancel: &Cancel,
    ) -> Result<(Vec<f64>, f64), SolverError> {
        if !directive.far.is_normal() || directive.far < 0.0 || boxed::is_near(program, &best, directive.far) {
            return Ok((best, 0.0));
        }
        let boxed = self.boxed.take().filter(|boxed| boxed.far == directive.far);
        let boxed = self.boxed.insert(boxed.map_or_else(|| Boxed::new(program, directive.far), Ok)?);
        Ok(match boxed.best(program, (&priced.returns, &priced.terms), directive.widen, cancel)? {
            Some((near, true)) => {
                let lost =
                    priced.returns.iter().zip(best.iter().zip(&near)).map(|(gain, (best, near))| gain * (best - near));
                let lost = lost.sum::<f64>().max(f64::MIN_POSITIVE);
                (near, lost)
            }
            Some((near, false)) => (near, 0.0),
            None => (best, 0.0),
        })
    }

    /// The rays that consist of one activity. Their returns are set to zero.
    fn take_single_rays(&self, priced: &mut Priced, least_gain: f64) -> Vec<StoredProposal> {
        let mut rays = Vec::new();
        for (column, (gain, open)) in priced.returns.iter_mut().zip(&self.open).enumerate() {
            if open.best_end(*gain).is_infinite() {
                if gain.abs() > least_gain.max(SOLVED * priced.terms[column]) {
                    let (columns, levels) = (vec![column as u32], vec![gain.signum()]);
                    rays.push(StoredProposal { ray: true, columns, levels, ..StoredProposal::default() });
                }
                *gain = 0.0;
            }
        }
        rays
    }

    /// The least and the greatest use of each share under the sector's own constraints.
    pub fn survey(&mut self, program: &Program, cancel: &Cancel) -> Result<UseRanges, Trouble> {
        let by_share = program.shares.transposed();
        let mut ranges = UseRanges::default();
        for share in 0..by_share.columns() {
            cancel.check()?;
            let mut extreme = |direction: f64| {
                let mut returns = vec![0.0; program.returns.len()];
                by_share.column(share).for_each(|(column, value)| returns[column] = direction * value);
                self.simplex.set_returns(&returns)?;
                match self.simplex.solve(Change::Prices, cancel)? {
                    Verdict::Optimal { levels, .. } => Ok(by_share.column_dot(share, &levels)),
                    Verdict::Unbounded { .. } => Ok(direction * f64::INFINITY),
                    Verdict::Infeasible { .. } => Err(Trouble::NoProgram),
                }
            };
            let (least, greatest) = (extreme(-1.0)?, extreme(1.0)?);
            ranges.least.push(least.min(greatest));
            ranges.greatest.push(greatest);
        }
        Ok(ranges)
    }
}

impl Priced {
    pub fn new(program: &Program, objective_weight: f64, prices: &[f64]) -> Self {
        let price = |(column, &own): (usize, &f64)| {
            let charges = program.shares.column(column).map(|(share, value)| (value, prices[share]));
            let Margin { gain, terms, .. } = Margin::of(objective_weight * own, charges);
            (unless_cancelled(gain, terms), terms)
        };
        let (returns, terms) = program.returns.iter().enumerate().map(price).unzip();
        Self { returns, terms }
    }

    /// Lowers the returns along `ray`, each by the same share of its terms, until it makes a small loss. Gives what
    /// it gained before.
    fn price_out(&mut self, ray: &[f64]) -> f64 {
        let terms: f64 = self.terms.iter().zip(ray).map(|(terms, step)| terms * step.abs()).sum();
        let gain = dot(&self.returns, ray);
        let share = 1.01 * gain / terms;
        let columns = self.returns.iter_mut().zip(&self.terms).zip(ray);
        for ((value, terms), step) in columns.filter(|(_, step)| **step != 0.0) {
            *value -= share * terms * step.signum();
        }
        gain
    }
}
