//! What the play hands over: its best plan, or else its last central program.

use counterplan_model::tolerance::SAME_FIGURE;
use counterplan_shared::protocol::{Disclose, FinalQuotas};

use super::Play;
use super::allocations::ByShare;
use crate::error::Halt;
use crate::methods::{Allotted, Conclusion};
use crate::monitor::End;
use crate::plan::{Plan, stand_in};

impl Play<'_, '_> {
    pub(super) fn conclude(mut self, end: End) -> Result<Conclusion, Halt> {
        if let Some(settled) = self.settled {
            return Ok(settled);
        }
        let plan = if matches!(end, End::Optimal | End::Stopped(_)) { self.best_plan()? } else { None };
        if plan.is_some() {
            return Ok(Conclusion { plan, ..Conclusion::without_plan(end) });
        }
        let (misses, central_program) = (self.artificial_levels(), self.central_program());
        Ok(Conclusion { misses, central_program, ..Conclusion::without_plan(end) })
    }

    fn best_plan(&mut self) -> Result<Option<Plan>, Halt> {
        let is_beaten =
            |phase: f64| self.blender.value().is_some_and(|blend| blend - phase > SAME_FIGURE * blend.abs());
        if self.best_phase().is_none_or(is_beaten)
            && let Some(plan) = self.blended_plan()?
        {
            return Ok(Some(plan));
        }
        match self.best.take().map(|(quotas, optima)| self.final_programs(quotas, &optima)) {
            // A blend needs no solve.
            Some(Err(Halt::Interrupted(_))) => self.blended_plan(),
            plan => plan.transpose(),
        }
    }

    /// Its quotas are its uses.
    fn blended_plan(&mut self) -> Result<Option<Plan>, Halt> {
        let plan = self.without_own_columns(|play| play.blender.adopt(play.sectors))?;
        let uses = |plan: &Plan| plan.adopted.iter().map(|adopted| adopted.uses.clone()).collect();
        Ok(plan.map(|plan| Plan { quotas_and_prices: self.with_mixed_prices(uses(&plan)), ..plan }))
    }

    /// The sectors work out their final programs (1.40) under the best phase's quotas.
    fn final_programs(&mut self, quotas: ByShare, optima: &[f64]) -> Result<Plan, Halt> {
        let mut adopted = self.sectors.ask_or(
            |sector, _| FinalQuotas { quotas: quotas[sector].clone() },
            |sector, _| stand_in(optima[sector], quotas[sector].clone()),
        )?;
        adopted.pop();
        let own_levels = self.sectors.ask_own_columns(Disclose::default())?.levels;
        Ok(Plan { adopted, own_levels, quotas_and_prices: self.with_mixed_prices(quotas) })
    }

    /// `None` before the first phase.
    fn with_mixed_prices(&self, quotas: ByShare) -> Option<Vec<Vec<(f64, f64)>>> {
        let of_sectors = quotas.into_iter().zip(&self.evaluations);
        let priced =
            of_sectors.map(|(quotas, evaluation)| quotas.into_iter().zip(padded(&evaluation.mixed_prices)).collect());
        (!self.evaluations.is_empty()).then(|| priced.collect())
    }

    /// With what the paper's section 2.3 calls its fictitious imports.
    fn central_program(&self) -> Vec<Vec<Allotted>> {
        let of_sectors = self.evaluated.iter().zip(&self.evaluations).map(|(quotas, evaluation)| {
            let figures = quotas.iter().zip(padded(&evaluation.mixed_prices)).zip(padded(&evaluation.artificial));
            figures.map(|((&quota, price), overdraft)| Allotted { quota, price, overdraft }).collect()
        });
        of_sectors.collect()
    }
}

/// An evaluation leaves out the figures that are all zero.
fn padded(figures: &[f64]) -> impl Iterator<Item = f64> {
    figures.iter().copied().chain(std::iter::repeat(0.0))
}
