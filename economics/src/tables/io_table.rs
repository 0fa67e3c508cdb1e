//! An input-output table, once it has been read.

use std::path::PathBuf;

use counterplan_model::InputError;

use super::balance::Imbalance;
use super::{Label, Role};

/// A row below the flows, or a column beside them.
#[derive(Clone)]
pub(crate) struct Margin {
    pub label: Label,
    /// By sector.
    pub values: Vec<f64>,
}

/// A square table. One of coefficients without outputs has an output of 1 in each sector.
pub struct IoTable {
    pub(crate) path: PathBuf,
    /// The line of the first flows.
    pub(crate) line: usize,
    pub(crate) sectors: Vec<Label>,
    /// By delivering sector, then by receiving one.
    pub(crate) flows: Vec<Vec<f64>>,
    pub(crate) output: Vec<f64>,
    pub(crate) has_outputs: bool,
    /// Neither of these holds totals.
    pub(crate) primary_inputs: Vec<Margin>,
    pub(crate) final_uses: Vec<Margin>,
    pub(crate) income: Option<Margin>,
    pub(crate) value_added: Option<Margin>,
    pub(crate) employment: Option<Margin>,
    /// What was found where, in words.
    pub(crate) account: Vec<String>,
    pub(crate) imbalances: Vec<Imbalance>,
}

impl IoTable {
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.sectors.iter().map(|sector| sector.name.as_str())
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        InputError::new(&self.path, cause).at_line(self.line)
    }

    /// For each unit of each sector's output.
    pub(crate) fn per_unit(&self, values: &[f64]) -> Vec<f64> {
        values
            .iter()
            .zip(&self.output)
            .map(|(value, &output)| if output == 0.0 { 0.0 } else { value / output })
            .collect()
    }

    pub fn coefficients(&self) -> Vec<Vec<f64>> {
        self.flows.iter().map(|row| self.per_unit(row)).collect()
    }

    /// The sum of those of `margins` that have this role.
    pub(crate) fn sum_of(&self, margins: &[Margin], role: Role) -> Vec<f64> {
        let chosen: Vec<&Margin> = margins.iter().filter(|margin| margin.label.role() == role).collect();
        (0..self.sectors.len()).map(|sector| chosen.iter().map(|margin| margin.values[sector]).sum()).collect()
    }
}
