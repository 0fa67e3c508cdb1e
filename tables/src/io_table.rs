//! An input-output table, once it has been read.

use std::path::PathBuf;

use counterplan_model::InputError;
use counterplan_model::tolerance::{NEGLIGIBLE_FLOW, SAME_LINE};
use serde::{Deserialize, Serialize};

use crate::arithmetic::{added, shares};
use crate::balance::Imbalance;
use crate::{Label, NameError, Role};

/// A row below the flows, or a column beside them.
#[derive(Clone, Debug)]
pub struct Margin {
    pub label: Label,
    pub role: Role,
    /// By sector.
    pub values: Vec<f64>,
}

impl Margin {
    /// Imports that compete with the sectors are a negative final use.
    pub(crate) fn of_imports(label: Label, imports: &[f64]) -> Self {
        Self { label, role: Role::Imports, values: imports.iter().map(|amount| -amount).collect() }
    }
}

/// A row outside the flows, in any unit, as something that production takes or causes.
#[derive(Clone, Debug)]
pub struct Satellite {
    pub margin: Margin,
    /// As a spreadsheet counts.
    pub number: Option<usize>,
    /// What stands under each final use, such as the households' own emissions. The last ones may be missing.
    pub in_final_uses: Vec<f64>,
    /// Whether it is a cost that is paid abroad.
    pub is_import: bool,
    /// Whether it is in other units, and so of interest without being asked for.
    pub is_shown: bool,
    /// Why it cannot be used, if one of its figures is withheld or unreadable.
    pub gap: Option<InputError>,
}

impl Satellite {
    pub fn complete(self) -> Result<Self, InputError> {
        self.gap.clone().map_or(Ok(self), Err)
    }
}

/// A figure that the table may hold, in a row that cannot be told or that is incomplete.
#[derive(Serialize, Deserialize, Clone, Debug, thiserror::Error)]
#[serde(deny_unknown_fields)]
#[error(
    "{figure} is left out, since {cause}{}",
    .option.as_ref().map_or(String::new(), |option| format!("; {option} settles it"))
)]
pub struct Doubt {
    pub figure: String,
    pub cause: String,
    pub option: Option<String>,
}

impl Doubt {
    pub(crate) fn of_gap(figure: &str, gap: &InputError) -> Self {
        Self { figure: figure.to_owned(), cause: gap.cause.clone(), option: None }
    }
}

/// A square table. One of coefficients without outputs has an output of 1 in each sector.
#[derive(Default, Debug)]
pub struct IoTable {
    pub path: PathBuf,
    /// The line of each row of flows in the file.
    pub lines: Vec<usize>,
    pub sectors: Vec<Label>,
    /// By delivering sector, then by receiving one.
    pub flows: Vec<Vec<f64>>,
    pub output: Vec<f64>,
    pub has_outputs: bool,
    /// Neither of these holds totals.
    pub primary_inputs: Vec<Margin>,
    pub final_uses: Vec<Margin>,
    pub income: Option<Vec<f64>>,
    pub value_added: Option<Vec<f64>>,
    pub employment: Option<Vec<f64>>,
    pub satellites: Vec<Satellite>,
    pub doubts: Vec<Doubt>,
    /// What was found where, in words.
    pub notes: Vec<String>,
    pub imbalances: Vec<Imbalance>,
}

impl IoTable {
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.sectors.iter().map(|sector| sector.name.as_str())
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> InputError {
        InputError::new(&self.path, cause).at_line(self.lines.first().copied().unwrap_or(1))
    }

    /// For each unit of each sector's output.
    pub fn per_unit(&self, values: &[f64]) -> Vec<f64> {
        shares(values, &self.output)
    }

    pub fn coefficients(&self) -> Vec<Vec<f64>> {
        self.flows.iter().map(|row| self.per_unit(row)).collect()
    }

    /// Leaves out the sectors that are only placeholders: their output is negligible, and they use all of it themselves.
    pub(crate) fn drop_placeholder_sectors(&mut self) {
        let least = NEGLIGIBLE_FLOW * self.output.iter().sum::<f64>();
        for at in (0..self.sectors.len()).rev() {
            let (output, own) = (self.output[at], self.flows[at][at]);
            if 0.0 < output && output <= least && own >= (1.0 - SAME_LINE) * output {
                let name = self.sectors.remove(at).name;
                let reason = "its output is next to nothing, and it uses all of that itself";
                self.notes.push(format!("`{name}` is left out: {reason}"));
                self.flows.remove(at);
                let satellites = self.satellites.iter_mut().map(|row| &mut row.margin);
                let margins = self.primary_inputs.iter_mut().chain(&mut self.final_uses).chain(satellites);
                let factors = [&mut self.income, &mut self.value_added, &mut self.employment].into_iter().flatten();
                let lines = margins.map(|margin| &mut margin.values).chain(factors).chain(&mut self.flows);
                lines.chain([&mut self.output]).for_each(|line| _ = line.remove(at));
            }
        }
    }

    /// What households buy from each sector.
    pub fn households(&self) -> Option<Vec<f64>> {
        let has_column = self.final_uses.iter().any(|column| column.role == Role::Households);
        has_column.then(|| self.sum_of(&self.final_uses, Role::Households))
    }

    /// All rows of costs that are paid abroad, as one.
    pub fn imported_inputs(&self) -> Option<Satellite> {
        let rows = Vec::from_iter(self.satellites.iter().filter(|row| row.is_import));
        let values = self.sum_of(&self.primary_inputs, Role::Imports);
        let in_final_uses = added(self.final_uses.len(), rows.iter().map(|row| &row.in_final_uses[..]));
        let is_there = values.iter().any(|&value| value != 0.0);
        let margin = Margin { label: Label::new("imports"), role: Role::Imports, values };
        let gap = rows.iter().find_map(|row| row.gap.clone());
        is_there.then_some(Satellite { margin, number: None, in_final_uses, is_import: true, is_shown: true, gap })
    }

    /// The row outside the flows that a user names, by its number or its label. `imports` are all of them.
    pub fn satellite(&self, name: &str) -> Result<Satellite, NameError> {
        let all_imports = self.imported_inputs().filter(|_| name.eq_ignore_ascii_case("imports"));
        let by_number = self.satellites.iter().find(|row| row.number.is_some() && row.number == name.parse().ok());
        let labels = Vec::from_iter(self.satellites.iter().map(|row| row.margin.label.clone()));
        let by_label = || Label::find(&labels, "row outside the flows", name).map(|at| self.satellites[at].clone());
        all_imports.or(by_number.cloned()).map_or_else(by_label, Ok)
    }

    /// The sum of those of `margins` that have this role.
    pub fn sum_of(&self, margins: &[Margin], role: Role) -> Vec<f64> {
        added(self.sectors.len(), margins.iter().filter(|line| line.role == role).map(|line| &line.values[..]))
    }
}
