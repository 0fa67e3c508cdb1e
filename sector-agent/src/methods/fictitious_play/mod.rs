//! The sector's side of fictitious play: steps III and IV of a phase, and the final program.
//!
//! Kornai and Lipták, "Two-Level Planning", Econometrica 33 (1965), sections 1.2 and 2.2.
//!
//! | paper | here |
//! | --- | --- |
//! | r, z and w, the directives | `quotas`; a supply counts positive and a material negative |
//! | rho, zeta and omega | `prices`: the rise in the optimum per unit of quota, so -rho, -zeta and omega |
//! | phi, the sector optimum | `optimum` |
//! | phi°, the special sector optimum component (2.22) | `special` |
//! | the fictitious unbounded import | an artificial activity for each quota |

mod played;

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::Verdict;
use counterplan_model::tolerance::NEGLIGIBLE_ARTIFICIAL;
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Change, Simplex, SolverError, Tableau, unless_failed};
use counterplan_shared::protocol::{Evaluation, Mix, Quotas, Relation, allowed_uses};

pub(crate) use self::played::Played;
use crate::error::Trouble;
use crate::program::Program;

/// From the least entry to the greatest, and likewise of the returns, in a well-scaled sector.
const WIDEST_SPREAD: f64 = 1e7;

pub(crate) struct PenalisedLp {
    simplex: Simplex,
    /// The paper's "simplex tableau and optimal basis stored in the memory", if the sector is small.
    tableau: Option<Tableau>,
    /// The tableau's answers are not tested, so it serves only then.
    is_well_scaled: bool,
    /// The share of each artificial activity. They follow the real ones.
    artificials: Vec<usize>,
    penalties: Vec<f64>,
    pub mix: Mix,
}

impl PenalisedLp {
    pub fn new(program: &Program) -> Result<Self, SolverError> {
        let (own_rows, shares) = (program.own.rows(), program.shares.rows());
        let mut matrix = program.own.above(&program.shares);
        let mut artificials = Vec::new();
        for (share, &relation) in program.relations.iter().enumerate() {
            for (sign, needless) in [(1.0, Relation::AtMost), (-1.0, Relation::AtLeast)] {
                if relation != needless {
                    matrix.push_column([(own_rows + share, sign * program.profile.coefficient_sizes[share])]);
                    artificials.push(share);
                }
            }
        }
        let bounds = [&program.bounds[..], &vec![Interval::NON_NEGATIVE; artificials.len()]].concat();
        let sides = [&program.own_sides[..], &vec![Interval::FREE; shares]].concat();
        let mut simplex = Simplex::new(&matrix, &bounds, &sides)?;
        simplex.set_returns(&[&program.returns[..], &vec![0.0; artificials.len()]].concat())?;
        let is_well_scaled =
            is_narrow(matrix.all_entries().map(|entry| entry.1)) && is_narrow(program.returns.iter().copied());
        let mix = Mix { prices: vec![0.0; shares], special: 0.0 };
        Ok(Self { simplex, tableau: None, is_well_scaled, artificials, penalties: vec![0.0; shares], mix })
    }

    pub fn evaluate(
        &mut self,
        program: &Program,
        directive: &Quotas,
        played: &mut Played,
        cancel: &Cancel,
    ) -> Result<Evaluation, Trouble> {
        self.set_penalties(program, &directive.penalties)?;
        // Step III: the provisional shadow prices of the quotas.
        let (levels, all_prices) = match self.solve_warm(program, &directive.quotas, cancel)? {
            Verdict::Optimal { levels, prices } => (levels, prices),
            Verdict::Unbounded { .. } => return Ok(Evaluation { unbounded: true, ..Evaluation::default() }),
            Verdict::Infeasible { .. } => return Err(Trouble::NoProgram),
        };
        played.note(&levels[..program.returns.len()]);
        let prices = &all_prices[program.own.rows()..];
        let sizes = &program.profile.coefficient_sizes;
        let mut artificial = vec![0.0; prices.len()];
        for (&share, level) in self.artificials.iter().zip(&levels[program.returns.len()..]) {
            artificial[share] += level * sizes[share];
        }
        let optimum = program.value(&levels) - dot(&self.penalties, &artificial);
        let special = optimum - dot(prices, &directive.quotas);

        // Step IV: mixing, (2.23) and (2.24).
        let weight = 1.0 / directive.phase as f64;
        let mix = |mixed: &mut f64, new: f64| *mixed = (1.0 - weight) * *mixed + weight * new;
        self.mix.prices.iter_mut().zip(prices).for_each(|(mixed, &new)| mix(mixed, new));
        mix(&mut self.mix.special, special);

        for ((level, quota), size) in artificial.iter_mut().zip(&directive.quotas).zip(sizes) {
            if *level <= NEGLIGIBLE_ARTIFICIAL * quota.abs().max(size.min(1.0)) {
                *level = 0.0;
            }
        }
        if artificial.iter().all(|&level| level == 0.0) {
            artificial.clear();
        }
        let (mixed_prices, mixed_special) = (self.mix.prices.clone(), self.mix.special);
        Ok(Evaluation { unbounded: false, optimum, mixed_prices, mixed_special, artificial })
    }

    /// (1.40): the best program under the quotas, with no artificial activity unless rounding leaves no other
    /// and penalties have been set.
    pub fn final_program(
        &mut self,
        program: &Program,
        quotas: &[f64],
        cancel: &Cancel,
    ) -> Result<Option<Vec<f64>>, SolverError> {
        let real = program.returns.len();
        self.simplex.set_bounds(real, &vec![Interval::exactly(0.0); self.artificials.len()])?;
        let mut verdict = unless_failed(self.solve(program, quotas, cancel))?;
        self.simplex.set_bounds(real, &vec![Interval::NON_NEGATIVE; self.artificials.len()])?;
        if !matches!(verdict, Some(Verdict::Optimal { .. })) && self.penalties.iter().any(|&penalty| penalty > 0.0) {
            verdict = unless_failed(self.solve(program, quotas, cancel))?;
        }
        Ok(if let Some(Verdict::Optimal { levels, .. }) = verdict { Some(levels[..real].to_vec()) } else { None })
    }

    fn set_penalties(&mut self, program: &Program, penalties: &[f64]) -> Result<(), SolverError> {
        if penalties == self.penalties {
            return Ok(());
        }
        self.penalties = penalties.to_vec();
        let charges =
            self.artificials.iter().map(|&share| -penalties[share] * program.profile.coefficient_sizes[share]);
        self.tableau = None;
        self.simplex.set_returns(&Vec::from_iter(program.returns.iter().copied().chain(charges)))
    }

    fn solve_warm(&mut self, program: &Program, quotas: &[f64], cancel: &Cancel) -> Result<Verdict, SolverError> {
        if let Some(tableau) = &mut self.tableau {
            tableau.set_sides(program.own.rows(), &quota_sides(program, quotas));
            if let Some(optimum) = tableau.solve() {
                return Ok(optimum);
            }
        }
        let verdict = self.solve(program, quotas, cancel)?;
        let remembers = self.is_well_scaled && matches!(verdict, Verdict::Optimal { .. });
        self.tableau = if remembers { Tableau::of(&self.simplex) } else { None };
        Ok(verdict)
    }

    fn solve(&mut self, program: &Program, quotas: &[f64], cancel: &Cancel) -> Result<Verdict, SolverError> {
        self.simplex.set_sides(program.own.rows(), &quota_sides(program, quotas))?;
        self.simplex.solve(Change::Quotas, cancel)
    }
}

fn is_narrow(figures: impl Iterator<Item = f64>) -> bool {
    let sizes = figures.map(f64::abs).filter(|&size| size > 0.0);
    let (least, greatest) =
        sizes.fold((f64::MAX, 0.0), |(least, greatest), size| (size.min(least), size.max(greatest)));
    greatest / least <= WIDEST_SPREAD
}

fn quota_sides(program: &Program, quotas: &[f64]) -> Vec<Interval> {
    program.relations.iter().zip(quotas).map(|(&relation, &quota)| allowed_uses(relation, quota)).collect()
}
