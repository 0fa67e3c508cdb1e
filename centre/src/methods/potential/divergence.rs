//! Reads a verdict off iterates that run away.
//!
//! In an infeasible model the prices grow without end, and their Newton direction tends to Farkas multipliers. In an
//! unbounded one the levels do, and theirs tends to a ray. Either is only a guess until it has passed its test.

use counterplan_model::divided::CentreModel;
use counterplan_model::tolerance::DIRECTION_TRACES;
use counterplan_shared::protocol::{Claim, Grow, Prove, Source};

use super::newton::{Newton, Residuals};
use crate::Sectors;
use crate::error::Halt;
use crate::proof::{self, Certificate};

/// A direction is tried once it is this many times as long as the first point.
const RUNAWAY: f64 = 1e3;

/// And again each time that it has grown this much.
const GROWTH: f64 = 10.0;

/// Both are for the directions of the levels, and then of the prices.
#[derive(Default)]
pub(super) struct Divergence {
    pub longest: [f64; 2],
    /// The length at the last test.
    tried: [f64; 2],
}

impl Divergence {
    /// Tells whether the direction that led to this point has run away.
    pub fn note(&mut self, newton: &Newton, residuals: &Residuals) -> bool {
        self.longest = [self.longest[0].max(residuals.level_change), self.longest[1].max(residuals.price_change)];
        residuals.level_change > RUNAWAY * newton.level_unit || residuals.price_change > RUNAWAY * newton.price_unit
    }

    /// `is_last` if no better direction will come.
    pub fn prove(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        newton: &Newton,
        residuals: &Residuals,
        claim: Claim,
        is_last: bool,
    ) -> Result<Option<Certificate>, Halt> {
        let (length, unit, tried) = match claim {
            Claim::Infeasible => (residuals.price_change, newton.price_unit, &mut self.tried[1]),
            _ => (residuals.level_change, newton.level_unit, &mut self.tried[0]),
        };
        let is_due = is_last || length > (RUNAWAY * unit).max(GROWTH * *tried);
        if !is_due || !length.is_normal() || sectors.members().iter().any(|member| !member.proves) {
            return Ok(None);
        }
        *tried = length;
        test(centre, sectors, newton, claim, length)
    }
}

fn test(
    centre: &CentreModel,
    sectors: &mut Sectors,
    newton: &Newton,
    claim: Claim,
    length: f64,
) -> Result<Option<Certificate>, Halt> {
    for trace in DIRECTION_TRACES {
        let origin = Prove { claim: claim.into(), length, trace, ..proof::from(Source::Point) };
        let certificate = match claim {
            Claim::Infeasible => proof::infeasible(centre, sectors, &newton.price_changes(&origin), &origin)?,
            _ => {
                let rates = own_rates(centre, sectors, &origin)?;
                proof::ray(centre, sectors, &rates, &origin)?
            }
        };
        if certificate.holds() && certificate.untested.is_empty() {
            return Ok(Some(certificate));
        }
    }
    Ok(None)
}

/// The centre's part of the ray, by its activities.
fn own_rates(centre: &CentreModel, sectors: &mut Sectors, origin: &Prove) -> Result<Vec<f64>, Halt> {
    sectors.ask_own_columns(origin.clone())?;
    let (growing, columns) = (sectors.ask_own_columns(Grow::default())?, centre.lp.activities.positions());
    let mut rates = vec![0.0; centre.lp.bounds.len()];
    for (name, rate) in growing.activities.iter().zip(growing.levels) {
        columns.get(name.as_str()).into_iter().for_each(|&column| rates[column] = rate);
    }
    Ok(rates)
}
