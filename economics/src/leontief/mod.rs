//! Leontief's inverse and the multipliers that follow from it.

mod footprints;
mod linkages;
mod prices;

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::wording::{count, figure};
use counterplan_model::{InputError, dot};
use counterplan_tables::{IoTable, Label, NameError};
use faer::Mat;
use serde_json::json;

pub use self::prices::CostChange;
use crate::dense::{column_sums, from_rows, leontief_inverse, times, to_rows};

#[derive(Default)]
pub struct Questions {
    /// In final demand, by sector.
    pub changes: Vec<(String, f64)>,
    /// With this, households are closed into the model too.
    pub household_income: Option<f64>,
    /// The rows to give multipliers and footprints of. Without any, those in other units and the imports.
    pub satellites: Vec<String>,
    /// For the price model: changes in a sector's costs, or in the price of a row.
    pub costs: Vec<CostChange>,
}

/// The name of a row, and its figures for a unit of output if the table has it.
type Direct<'a> = (&'a str, Option<Vec<f64>>);

/// It fails for an unproductive table.
pub fn inverse(table: &IoTable) -> Result<Mat<f64>, InputError> {
    let hint = "if the table counts households or savings among its sectors, --leave-out takes them out";
    let inverse = leontief_inverse(table, from_rows(&table.coefficients()).as_ref(), &Vec::from_iter(table.names()));
    inverse.map_err(|error| error.hint(hint))
}

pub fn analyse(table: &IoTable, questions: &Questions) -> Result<Findings, InputError> {
    let (names, inverse) = (Vec::from_iter(table.names()), inverse(table)?);
    let (inverse, mut findings) = (inverse.as_ref(), Findings::default());
    findings.set("sectors", &names);
    let mut sheet = Sheet::new("multipliers", "Multipliers, for one more unit of final demand", "sector", &names);
    if table.has_outputs {
        findings.set("outputs", &table.output);
        sheet = sheet.with("output", table.output.clone());
    }
    findings.set("output_multipliers", column_sums(inverse));
    sheet = sheet.with("output multiplier", column_sums(inverse));

    let rows = [("income", &table.income), ("value_added", &table.value_added), ("employment", &table.employment)];
    let direct = rows.map(|(name, row)| (name, row.as_ref().map(|row| table.per_unit(row))));
    for (name, direct) in &direct {
        let multipliers = direct.as_ref().map(|direct| times(inverse.transpose(), direct));
        findings.set(&format!("{name}_multipliers"), &multipliers);
        sheet = multipliers.into_iter().fold(sheet, |sheet, column| sheet.with(name.replace('_', " "), column));
    }
    let total = |row: &Option<Vec<f64>>| row.as_ref().filter(|_| table.has_outputs).map(|row| row.iter().sum::<f64>());
    let output = table.has_outputs.then(|| table.output.iter().sum::<f64>());
    findings.set("totals", json!({"output": output, "value_added": total(&table.value_added)}));
    let sums = [("output", output), ("value added", total(&table.value_added))];
    let sums = sums.iter().filter_map(|(name, sum)| Some(format!(", {name} {}", figure((*sum)?, 9))));
    findings.headlines.push(count(names.len(), "sector") + &sums.collect::<String>());

    if let Some(income) = questions.household_income {
        let closed = closed_inverse(table, income)?;
        let multipliers = column_sums(closed.get(..names.len(), ..names.len()));
        let closed = to_rows(closed.as_ref());
        let incomes = &closed[names.len()][..names.len()];
        let fields = json!({"output_multipliers": multipliers, "income_multipliers": incomes, "inverse": closed});
        findings.set("type_ii", fields);
        sheet = sheet.with("type II output", multipliers).with("type II income", incomes.to_vec());
    }
    findings.sheets.push(sheet);
    linkages::add(&mut findings, table, inverse);
    let satellites = footprints::chosen(table, &questions.satellites)?;
    footprints::add(&mut findings, table, &satellites, inverse);
    let title = "The inverse: the row's output for a unit of final demand for the column";
    let by_row = to_rows(inverse);
    findings.sheets.push(Sheet::new("inverse", title, "sector", &names).with_matrix(&names, &by_row));
    if !questions.changes.is_empty() {
        let change = by_sector(&table.sectors, &questions.changes).map_err(|cause| table.error(cause))?;
        let output = times(inverse, &change);
        effect(&mut findings, &names, &change, &output, &direct);
        footprints::add_effect(&mut findings, table, &satellites, &output);
    }
    if !questions.costs.is_empty() {
        prices::add(&mut findings, table, &questions.costs, inverse)?;
    }
    findings.set("in_doubt", &table.doubts);
    findings.set("found", &table.notes);
    findings.set("unbalanced", &table.imbalances);
    findings.set("inverse", by_row);
    Ok(findings)
}

pub(crate) fn by_sector(sectors: &[Label], amounts: &[(String, f64)]) -> Result<Vec<f64>, NameError> {
    let mut vector = vec![0.0; sectors.len()];
    for (name, amount) in amounts {
        vector[Label::find(sectors, "sector", name)?] += amount;
    }
    Ok(vector)
}

/// `direct` has income, value added and employment, for a unit of output.
fn effect(findings: &mut Findings, names: &[&str], change: &[f64], output: &[f64], direct: &[Direct]) {
    let with_total = |values: &[f64]| [values, &[values.iter().sum()]].concat();
    let mut sheet = Sheet::new("effect", "The effect of the change", "sector", names.iter().chain(&["total"]))
        .with("final demand", with_total(change))
        .with("output", with_total(output));
    let mut fields = json!({"final_demand": change, "outputs": output, "output": output.iter().sum::<f64>()});
    for (name, direct) in direct.iter().filter_map(|(name, direct)| Some((*name, direct.as_ref()?))) {
        let amounts: Vec<f64> = direct.iter().zip(output).map(|(direct, output)| direct * output).collect();
        sheet = sheet.with(name.replace('_', " "), with_total(&amounts));
        fields[name] = dot(direct, output).into();
    }
    findings.sheets.push(sheet);
    findings.set("effect", fields);
}

/// Households are one more sector, the last: they sell labour, and spend as their column shows.
fn closed_inverse(table: &IoTable, income: f64) -> Result<Mat<f64>, InputError> {
    let mut coefficients = table.coefficients();
    let Some((wages, spending)) = table.income.as_ref().zip(table.households()) else {
        let cause = "type II multipliers need a row of income and a column of households' consumption";
        return Err(table.error(cause).hint("name them with --income-row ROW and --role COLUMN=households"));
    };
    coefficients.iter_mut().zip(&spending).for_each(|(row, spent)| row.push(spent / income));
    coefficients.push([table.per_unit(wages), vec![0.0]].concat());
    leontief_inverse(table, from_rows(&coefficients).as_ref(), &Vec::from_iter(table.names().chain(["households"])))
}
