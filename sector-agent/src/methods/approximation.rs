//! The sector's side of the approximation method: the official plan, and its best programs under given quotas.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3. A draft is his sector problem (5), with the quotas u and
//! the objective g.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::lp::Verdict;
use counterplan_model::{CENTRE, Interval, Names};
use counterplan_numerics::simplex::{Change, Simplex, SolverError, unless_failed};
use counterplan_shared::protocol::{Draft, Levels, quotas_of};

use super::proposals::Priced;
use crate::program::Program;

/// The levels, and the quotas' shadow prices.
type Solution = (Vec<f64>, Vec<f64>);

pub(crate) struct QuotaLp(Simplex);

impl QuotaLp {
    pub fn new(program: &Program) -> Result<Self, SolverError> {
        let sides = [&program.own_sides[..], &vec![Interval::FREE; program.shares.rows()]].concat();
        Simplex::new(&program.own.above(&program.shares), &program.bounds, &sides).map(Self)
    }

    /// A draft is only a suggestion, so one that the solver cannot settle is none.
    pub fn draft(&mut self, program: &Program, draft: &Draft, cancel: &Cancel) -> Result<Option<Solution>, Cancelled> {
        let priced = Priced::new(program, draft.objective_weight, &draft.prices);
        let mut solve = || {
            self.0.set_sides(program.own.rows(), &quotas_of(draft))?;
            self.0.set_net_returns(&priced.returns, &priced.terms)?;
            self.0.solve(Change::Quotas, cancel)
        };
        let Some(Verdict::Optimal { mut levels, prices }) = unless_failed(solve())? else { return Ok(None) };
        program.clamp(&mut levels);
        Ok(Some((levels, prices[program.own.rows()..].to_vec())))
    }
}

/// The sector's levels in the official plan. Fails with the name of an activity that it does not have.
pub(crate) fn official_levels<'a>(
    sector: &str,
    activities: &Names,
    program: &Program,
    parts: &'a [Levels],
) -> Result<Vec<f64>, &'a str> {
    let (columns, mut levels) = (activities.positions(), vec![0.0; activities.len()]);
    for part in parts.iter().filter(|part| part.sector == sector || part.sector == CENTRE) {
        for (name, &level) in part.activities.iter().zip(&part.levels) {
            match columns.get(name.as_str()) {
                Some(column) if part.sector == sector || program.ties.contains_key(column) => levels[*column] = level,
                None if part.sector == sector => return Err(name),
                _ => {}
            }
        }
    }
    Ok(levels)
}
