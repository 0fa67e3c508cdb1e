//! The sector's side of `proposals`: its best programs at given prices.

use counterplan_shared::pool::{Pool, StoredProposal};
use counterplan_shared::protocol::{Prices, Proposals, UseRanges};
use counterplan_shared::scale::typical_size;
use counterplan_shared::scale::unless_cancelled;
use counterplan_shared::solver::{Change, Simplex, SolverError, Verdict};
use counterplan_shared::{Interval, dot};

use crate::desk::Trouble;
use crate::program::Program;
use crate::proposal::{self};

/// A ray must gain this share of its terms. The centre's prices make the rays in use gain just about nothing.
const LEAST_RAY_GAIN: f64 = 1e-9;
/// The simplex method is asked for at most this many rays in a round.
const RAYS_SOUGHT: usize = 6;

pub(crate) struct Pricer {
    simplex: Simplex,
    /// For each activity, the directions in which it alone can grow without end.
    open: Vec<Interval>,
}

/// Returns net of prices, and the size of the terms that each was summed from.
pub(crate) struct Priced {
    pub returns: Vec<f64>,
    terms: Vec<f64>,
    pub size: f64,
}

impl Pricer {
    pub fn new(program: &Program) -> Result<Self, SolverError> {
        let open = |(column, bounds): (usize, &Interval)| {
            let by_row =
                program.own.column(column).map(|(row, value)| program.own_sides[row].recession().times(1.0 / value));
            by_row.fold(bounds.recession(), Interval::intersect)
        };
        Ok(Self {
            simplex: Simplex::new(&program.own, &program.bounds, &program.own_sides)?,
            open: program.bounds.iter().enumerate().map(open).collect(),
        })
    }

    pub fn propose(&mut self, program: &Program, directive: &Prices, pool: &mut Pool) -> Result<Proposals, Trouble> {
        pool.forget(&directive.forget);
        let mut priced = Priced::new(program, directive.objective_weight, &directive.prices);
        let mut rays = self.take_single_rays(&mut priced);
        let mut sought = 0;
        // Each ray that is found is priced out, so that the next solve finds another, and at last a program.
        let mut levels = loop {
            self.simplex.set_returns_of_size(&priced.returns, priced.size)?;
            match self.simplex.solve(Change::Prices)? {
                Verdict::Optimal { levels, .. } => break levels,
                Verdict::Infeasible => return Err(Trouble::NoProgram),
                Verdict::Unbounded if sought > RAYS_SOUGHT => {
                    return Err(SolverError("it finds no ray where it claims one".into()).into());
                }
                Verdict::Unbounded => sought += 1,
            }
            match self.find_ray(program, &priced)? {
                Some(ray) => {
                    priced.price_out(&ray);
                    rays.push(proposal::of_levels(&ray, true, ""));
                }
                // The primal simplex took a huge bound for none, or the gain is noise. A new start cures the
                // first, and smaller returns bring the second under the solver's tolerance.
                None => {
                    self.simplex.restart();
                    priced.size *= if sought > 1 { 16.0 } else { 1.0 };
                }
            }
            if sought >= RAYS_SOUGHT && !rays.is_empty() {
                priced.returns.fill(0.0);
            }
        };
        program.clamp(&mut levels);
        let asked = Prices {
            objective_weight: directive.objective_weight,
            prices: directive.prices.clone(),
            ..Prices::default()
        };
        let all =
            [StoredProposal { asked: Some(asked), ..proposal::of_levels(&levels, false, "") }].into_iter().chain(rays);
        Ok(Proposals { proposals: all.map(|found| proposal::summary(program, pool.keep(found))).collect(), slack: 0.0 })
    }

    /// The rays that consist of one activity. Their returns are set to zero.
    fn take_single_rays(&self, priced: &mut Priced) -> Vec<StoredProposal> {
        let mut rays = Vec::new();
        for (column, (gain, open)) in priced.returns.iter_mut().zip(&self.open).enumerate() {
            if open.best_end(*gain).is_infinite() {
                if gain.abs() > LEAST_RAY_GAIN * priced.terms[column] {
                    let (columns, levels) = (vec![column as u32], vec![gain.signum()]);
                    rays.push(StoredProposal { ray: true, columns, levels, ..StoredProposal::default() });
                }
                *gain = 0.0;
            }
        }
        rays
    }

    /// A checked ray with a largest entry of 1: the solver's own, or else the best within a unit box.
    fn find_ray(&mut self, program: &Program, priced: &Priced) -> Result<Option<Vec<f64>>, SolverError> {
        if let Some(ray) = self.simplex.ray().and_then(|ray| checked_ray(program, priced, ray)) {
            return Ok(Some(ray));
        }
        let unit_box: Vec<_> =
            program.bounds.iter().map(|bounds| bounds.recession().intersect(Interval::new(-1.0, 1.0))).collect();
        let cone: Vec<_> = program.own_sides.iter().map(|sides| sides.recession()).collect();
        let mut search = Simplex::new(&program.own, &unit_box, &cone)?;
        search.set_returns_of_size(&priced.returns, priced.size)?;
        Ok(match search.solve(Change::Prices)? {
            Verdict::Optimal { levels, .. } => checked_ray(program, priced, levels),
            _ => None,
        })
    }

    /// The least and the greatest use of each share under the sector's own constraints.
    pub fn survey(&mut self, program: &Program) -> Result<UseRanges, Trouble> {
        let by_share = program.shares.transposed();
        let mut ranges = UseRanges::default();
        for share in 0..by_share.columns() {
            let mut extreme = |direction: f64| {
                let mut returns = vec![0.0; program.returns.len()];
                by_share.column(share).for_each(|(column, value)| returns[column] = direction * value);
                self.simplex.set_returns(&returns)?;
                match self.simplex.solve(Change::Prices)? {
                    Verdict::Optimal { levels, .. } => Ok(by_share.column_dot(share, &levels)),
                    Verdict::Unbounded => Ok(direction * f64::INFINITY),
                    Verdict::Infeasible => Err(Trouble::NoProgram),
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
            let charges = program.shares.column(column).map(|(share, value)| -prices[share] * value);
            let own = objective_weight * own;
            let (sum, terms) =
                charges.fold((own, own.abs()), |(sum, terms), charge| (sum + charge, terms + charge.abs()));
            (unless_cancelled(sum, terms), terms)
        };
        let (returns, terms): (Vec<f64>, Vec<f64>) = program.returns.iter().enumerate().map(price).unzip();
        Self { size: typical_size(terms.iter().copied()).unwrap_or(1.0), returns, terms }
    }

    /// Lowers the returns along `ray` until it makes a small loss.
    fn price_out(&mut self, ray: &[f64]) {
        let excess = 1.01 * dot(&self.returns, ray) / dot(ray, ray);
        self.returns.iter_mut().zip(ray).for_each(|(value, step)| *value -= excess * step);
    }
}

fn checked_ray(program: &Program, priced: &Priced, mut ray: Vec<f64>) -> Option<Vec<f64>> {
    let largest = ray.iter().fold(f64::MIN_POSITIVE, |largest, step| step.abs().max(largest));
    for (step, bounds) in ray.iter_mut().zip(&program.bounds) {
        *step = bounds.recession().nearest(unless_cancelled(*step / largest, 1.0));
    }
    let terms: f64 = priced.terms.iter().zip(&ray).map(|(terms, step)| terms * step.abs()).sum();
    (program.rows_allow_ray(&ray) && dot(&priced.returns, &ray) > LEAST_RAY_GAIN * terms).then_some(ray)
}
