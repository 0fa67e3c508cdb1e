//! The matrix multiplier, and the three types of question of the paper's first part.

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::wording::figure;
use counterplan_model::{InputError, dot};

use super::Frame;
use crate::dense::{column_sums, from_rows, times};
use crate::leontief::by_sector;

pub enum Question {
    /// Type I: more investment into these sectors, and more export surplus.
    Investment(Vec<(String, f64)>, f64),
    /// Type II: more savings, invested in the base year's pattern.
    Savings(f64),
    /// Type III, likewise.
    Exports(f64),
    Income(f64),
    Government(f64),
}

impl Frame {
    pub fn multipliers(&self) -> Findings {
        let (accounts, names) = (&self.accounts, self.accounts.names());
        let (rows, receivers) = (&names[..accounts.savings], &names[..accounts.abroad]);
        let surplus: Vec<f64> = self.inverse.iter().map(|row| row[accounts.abroad]).collect();
        let mut findings = Findings::default();
        findings.set("sectors", rows);
        findings.set("receiving_sectors", receivers);
        findings.set("import_multipliers", &self.inverse[accounts.abroad]);
        findings.set("export_surplus_multipliers", &surplus);
        findings.set("multipliers", &self.multipliers);
        findings.set("inverse", &self.inverse);
        let summary = |file, title, names: &[&str], matrix: &[Vec<f64>]| {
            Sheet::new(file, title, "sector", names)
                .with("output", column_sums(from_rows(&matrix[..accounts.sectors]).as_ref()))
                .with("income", matrix[accounts.households].clone())
                .with("taxes", matrix[accounts.government].clone())
                .with("imports", matrix[accounts.abroad].clone())
        };
        let title = "The matrix multiplier: the row's total for a unit invested into the column";
        let by_receiver = "What a unit of investment into a sector brings forth";
        findings.sheets = vec![
            summary("by_receiver", by_receiver, receivers, &self.multipliers),
            summary("by_deliverer", "What a unit of investment goods from a sector brings forth", rows, &self.inverse),
            Sheet::new("multipliers", title, "sector", rows)
                .with_matrix(receivers, &self.multipliers)
                .with("export surplus", surplus),
            Sheet::new("inverse", "", "sector", rows).with_matrix(rows, &self.inverse),
        ];
        findings
    }

    pub fn answer(&self, question: &Question) -> Result<Findings, InputError> {
        let (accounts, names) = (&self.accounts, self.accounts.names());
        let refusal = |cause: String| InputError::new(&self.path, cause);
        let with_savings = |deliveries: &[f64]| {
            let mut totals = times(from_rows(&self.inverse).as_ref(), deliveries);
            totals.push(dot(&accounts.interflow[accounts.savings][..totals.len()], &totals));
            totals
        };
        let (kind, target) = match *question {
            Question::Investment(..) => ("I", None),
            Question::Savings(amount) => ("II", Some((accounts.savings, amount))),
            Question::Exports(amount) => ("III", Some((accounts.abroad, amount))),
            Question::Income(amount) => ("III", Some((accounts.households, amount))),
            Question::Government(amount) => ("III", Some((accounts.government, amount))),
        };
        let mut deliveries = accounts.investment_pattern();
        if let Question::Investment(amounts, export_surplus) = question {
            let amounts = by_sector(&accounts.labels[..accounts.abroad], amounts);
            deliveries =
                times(from_rows(&self.investment).as_ref(), &amounts.map_err(|cause| refusal(cause.to_string()))?);
            deliveries[accounts.abroad] += export_surplus;
        }
        if let Some((account, amount)) = target {
            match with_savings(&deliveries)[account] {
                0.0 => return Err(refusal(format!("investment does not move `{}`", names[account]))),
                response => deliveries.iter_mut().for_each(|delivery| *delivery *= amount / response),
            }
        }
        let changes = with_savings(&deliveries);
        let mut findings = Findings::default();
        let output: f64 = changes[..accounts.sectors].iter().sum();
        let [output, income, invested] =
            [output, changes[accounts.households], deliveries.iter().sum()].map(|value| figure(value, 6));
        findings.headlines.push(format!(
            "Type {kind}: with {invested} more invested at home and abroad, output changes by {output} and factor income by {income}."
        ));
        findings.set("type", kind);
        findings.set("sectors", &names);
        findings.set("changes", &changes);
        findings.set("investment_goods", &deliveries);
        let sheet = Sheet::new("changes", "The change in each total", "sector", &names).with("total", changes);
        findings.sheets.push(sheet.with("investment goods", deliveries.into_iter().chain([f64::NAN])));
        Ok(findings)
    }
}
