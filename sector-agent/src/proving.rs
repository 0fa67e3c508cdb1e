//! The sector's part of a proof: its evidence, and the test of that on its own rows and activities.

use counterplan_model::sums::{Margin, RowSum};
use counterplan_model::{Names, dot};
use counterplan_shared::proof::{Examination, gauge, report_uses};
use counterplan_shared::protocol::{Adopted, Claim, Gauged, Proof, Prove};

use crate::program::Program;

/// All figures are returns.
#[derive(Default)]
pub(crate) struct Evidence {
    /// By own row: prices or multipliers. Empty for a ray.
    pub prices: Vec<f64>,
    /// By activity: reduced costs, or a ray's rates.
    pub margins: Vec<f64>,
}

/// `gains` are further returns by share, or empty.
pub(crate) fn gauged(program: &Program, gains: &[f64]) -> Gauged {
    let returns = (0..program.returns.len()).map(|column| program.return_with(gains, column));
    gauge(returns, program.bounds.iter().chain(&program.own_sides))
}

impl Evidence {
    /// Works out the reduced costs on the way.
    pub fn test(
        &mut self,
        program: &Program,
        (owner, activities): (&str, &Names),
        plan: Option<&[f64]>,
        directive: &Prove,
    ) -> Proof {
        let claim = directive.claim();
        let levels = match plan {
            _ if claim == Claim::Unbounded => &self.margins,
            Some(plan) => plan,
            None => &Vec::from_iter(program.bounds.iter().map(|bounds| bounds.nearest(0.0))),
        };
        let weight = f64::from(claim != Claim::Infeasible);
        let constant = weight * f64::from(claim != Claim::Unbounded) * program.constant;
        let terms: f64 = program.returns.iter().zip(levels).map(|(value, level)| (value * level).abs()).sum();
        let mut proof = Proof {
            reckoned: Some(Adopted { value: weight * dot(&program.returns, levels) + constant, ..Adopted::default() }),
            value_terms: weight * terms,
            shared_margins: vec![0.0; program.shares.rows()],
            ..Proof::default()
        };
        report_uses(&mut proof, RowSum::all(&program.shares, levels).into_iter());
        let is_priced = matches!(claim, Claim::Bound | Claim::Infeasible);
        let mut examination = Examination { directive, owner, proof: &mut proof };
        let sums = RowSum::all(&program.own, levels).into_iter();
        let rows = sums.enumerate().map(|(row, sum)| (row, program.own_sides[row], sum));
        examination.rows(&program.own_names, rows, if is_priced { &self.prices } else { &[] });
        // A copy has the centre's level, which its own bounds may not allow.
        let copy = |&column: &usize| (column, program.bounds[column], RowSum::term(1.0, levels[column]));
        examination.rows(activities, program.ties.keys().map(copy), &[]);
        if is_priced {
            let margin = |column: usize, left_out: Option<usize>| {
                let own_rows = program.own.column(column).map(|(row, value)| (value, self.prices[row]));
                let shares = program.shares.column(column).filter(|&(share, _)| Some(share) != left_out);
                let shares = shares.map(|(share, value)| (value, directive.prices[share]));
                Margin::precise(weight * program.returns[column], own_rows.chain(shares))
            };
            let mut margins: Vec<Margin> = (0..program.returns.len()).map(|column| margin(column, None)).collect();
            for (&column, &share) in &program.ties {
                let untied = margin(column, Some(share));
                (margins[column], examination.proof.shared_margins[share]) =
                    (margins[column].sized_as(untied), untied.gain);
            }
            examination.activities(activities, &program.bounds, levels, &margins);
            self.margins = margins.into_iter().map(|margin| margin.gain).collect();
        }
        proof
    }
}
