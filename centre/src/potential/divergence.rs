//! Reads a verdict off iterates that run away.
//!
//! In an infeasible model the prices grow without end, and their Newton direction tends to Farkas multipliers. In an
//! unbounded one the levels do, and theirs tends to a ray. Either is only a guess until it has passed its test.

use counterplan_shared::divided::CentreModel;
use counterplan_shared::protocol::{Claim, Grow, Prove, Source};

use super::newton::{Newton, Position};
use crate::Sectors;
use crate::error::Halt;
use crate::proof::{self, Certificate};

/// A direction is tried once it is this many times as long as the first point.
const RUNAWAY: f64 = 1e3;
/// The shares of its largest entry up to which the others are taken for zero.
const TRACES: [f64; 2] = [1e-7, 1e-12];

/// `is_last` if no better direction will come.
pub(super) fn prove(
    centre: &CentreModel,
    sectors: &mut Sectors,
    newton: &Newton,
    position: &Position,
    claim: Claim,
    is_last: bool,
) -> Result<Option<Certificate>, Halt> {
    let (length, unit) = match claim {
        Claim::Infeasible => (position.price_change, newton.price_unit),
        _ => (position.level_change, newton.level_unit),
    };
    if !length.is_normal()
        || length < RUNAWAY * unit && !is_last
        || sectors.members().iter().any(|member| !member.proves)
    {
        return Ok(None);
    }
    for trace in TRACES.map(|share| share * length) {
        let certificate = match claim {
            Claim::Infeasible => {
                proof::infeasible(centre, sectors, &newton.price_changes(trace), Source::Point, trace)?
            }
            _ => {
                let rates = own_rates(centre, sectors, trace)?;
                proof::ray(centre, sectors, &rates, Source::Point, trace)?
            }
        };
        tracing::trace!("{claim:?} {:?} {:?}", certificate.claim, certificate.faults);
        if certificate.holds() && certificate.untested.is_empty() {
            return Ok(Some(certificate));
        }
    }
    Ok(None)
}

/// The office's part of the ray, by the centre's activities.
fn own_rates(centre: &CentreModel, sectors: &mut Sectors, trace: f64) -> Result<Vec<f64>, Halt> {
    sectors.ask_office(Prove {
        claim: Claim::Unbounded.into(),
        source: Source::Point.into(),
        trace,
        ..Prove::default()
    })?;
    let (growing, columns) = (sectors.ask_office(Grow::default())?, centre.lp.activities.positions());
    let mut rates = vec![0.0; centre.lp.bounds.len()];
    for (name, rate) in growing.activities.iter().zip(growing.levels) {
        columns.get(name.as_str()).into_iter().for_each(|&column| rates[column] = rate);
    }
    Ok(rates)
}
