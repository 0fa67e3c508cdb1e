//! A branch's part of a proof: its members' parts, and the prices or multipliers of its own constraints.

use counterplan_model::sums::Margin;
use counterplan_shared::proof::{conceal, report_uses};
use counterplan_shared::protocol::newton::runaway;
use counterplan_shared::protocol::{Claim, Levels, Prices, Proof, Prove, Source};

use super::blending::Solved;
use super::handler::{Evidence, Handler, misfit};
use crate::proof::{backed_prices, gather, test_rows};
use crate::{Halt, Sectors};

impl Handler {
    pub fn prove(&mut self, sectors: &mut Sectors, directive: &Prove) -> Result<Proof, Halt> {
        let (claim, mut below) = (directive.claim(), directive.clone());
        let is_priced = matches!(claim, Claim::Bound | Claim::Infeasible);
        if is_priced {
            let own = self.own_prices(sectors, directive)?;
            below.prices = [&self.spread(&directive.prices)[..self.first_own], &own].concat();
            self.evidence = Evidence { claim, prices: own, margins: Vec::new() };
        }
        if (claim, directive.source()) == (Claim::Unbounded, Source::Point) {
            sectors.give_own_columns(self.level.as_ref().ok_or_else(misfit)?.own_ray(runaway(directive)));
        }
        let rows = &self.rows.lp;
        let (mut proof, sums) = gather(sectors, self.members.len(), rows, &below)?;
        test_rows(&mut proof, (&self.name, rows), self.first_own, &sums, &below);
        proof.has_crossed_limits |= claim == Claim::Infeasible && rows.sides.iter().any(|sides| sides.width() < 0.0);
        if is_priced {
            self.add_up_copies(&mut proof.shared_margins);
        }
        let own = self.own_columns_name();
        for fault in proof.faults.iter_mut().chain(&mut proof.widest).filter(|fault| fault.sector == own) {
            fault.sector.clone_from(&self.name);
        }
        if !self.discloses {
            self.concealed = conceal(&mut proof);
        }
        report_uses(&mut proof, self.profile.constraints.iter().map(|&row| sums[row as usize]));
        Ok(Proof { shared_margins: self.by_share(&proof.shared_margins), ..proof })
    }

    fn own_prices(&mut self, sectors: &mut Sectors, directive: &Prove) -> Result<Vec<f64>, Halt> {
        let (claim, first) = (directive.claim(), self.first_own);
        let zeros = vec![0.0; self.rows.lp.sides.len() - first];
        match directive.source() {
            Source::Kept if self.evidence.claim == claim => Ok(self.evidence.prices.clone()),
            Source::Kept => Err(misfit()),
            Source::Point => {
                let prices =
                    self.level.as_ref().ok_or_else(misfit)?.prices((claim != Claim::Bound).then(|| runaway(directive)));
                let sums =
                    directive.with_plan.then(|| Vec::from_iter(self.sums(sectors)[first..].iter().map(|sum| sum.0)));
                Ok(backed_prices(&prices, &self.rows.lp.sides[first..], sums.as_deref()))
            }
            Source::Solve => {
                // With no prices from above, a contradiction below is the proof that is asked for.
                let may_contradict = claim == Claim::Infeasible && directive.prices.iter().all(|&price| price == 0.0);
                let objective_weight = f64::from(claim == Claim::Bound);
                let above =
                    Prices { objective_weight, prices: directive.prices.clone(), far: self.far, ..Prices::default() };
                match self.solve(sectors, &above, &[]) {
                    Ok(Solved::Best { prices, .. }) => Ok(prices[first..].to_vec()),
                    Ok(Solved::Infeasible(closest)) if may_contradict => {
                        Ok(closest.multipliers.get(first..).map_or(zeros, <[f64]>::to_vec))
                    }
                    Ok(Solved::Infeasible(_)) => Err(self.no_program(Vec::new())),
                    Ok(Solved::Unbounded(..)) => Ok(zeros),
                    Err(Halt::NoProgram(_)) if may_contradict => Ok(zeros),
                    Err(halt) => Err(halt),
                }
            }
        }
    }

    /// `margins` are by constraint. Where the branch has a copy of an activity from above, its members' copies count
    /// towards that.
    fn add_up_copies(&mut self, margins: &mut [f64]) {
        let (lp, Evidence { claim, prices, .. }) = (&self.centre.lp, &self.evidence);
        let untied = |(column, own): (usize, f64)| {
            let charges = lp.matrix.column(column).map(|(row, value)| (value, prices[row]));
            Margin::precise(f64::from(*claim == Claim::Bound) * own, charges).gain
        };
        let mut whole: Vec<f64> = lp.returns().into_iter().enumerate().map(untied).collect();
        let of_ties = &margins[margins.len() - self.centre.ties.len()..];
        self.centre.ties.iter().zip(of_ties).for_each(|(tie, margin)| whole[tie.activity] += margin);
        let (columns, own) = (lp.activities.positions(), self.own_columns_name());
        for (constraint, margin) in self.above.iter().zip(margins) {
            let tie = constraint.tie.as_ref().filter(|tie| tie.sector == own);
            *margin = tie.and_then(|tie| columns.get(tie.activity.as_str())).map_or(0.0, |&column| whole[column]);
        }
        self.evidence.margins = whole;
    }

    /// Completes the reduced costs in the disclosure of its own columns.
    pub fn complete_margins(&self, own: &mut Levels) {
        let columns = self.centre.lp.activities.positions();
        for (name, margin) in own.activities.iter().zip(&mut own.margins) {
            *margin =
                *columns.get(name.as_str()).and_then(|&column| self.evidence.margins.get(column)).unwrap_or(margin);
        }
    }

    /// Its own constraints with their prices, if they are evidence for `claim`.
    pub fn priced_rows(&self, claim: Claim) -> Levels {
        let rows = self.centre.lp.constraints.iter().map(str::to_owned).zip(self.evidence.prices.iter().copied());
        let (rows, prices) = rows.filter(|_| self.evidence.claim == claim).unzip();
        Levels { sector: self.name.clone(), rows, prices, ..Levels::default() }
    }
}
