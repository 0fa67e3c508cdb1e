//! How strongly each sector pulls on its suppliers, and pushes on its customers.

use counterplan_model::findings::{Findings, Sheet};
use counterplan_tables::IoTable;
use faer::MatRef;

use crate::dense::{column_sums, times};

/// Backward linkages are the column sums of Leontief's inverse. Forward ones are the row sums of Ghosh's, which is the
/// same matrix scaled by the outputs. An index is a linkage over the mean of all.
pub(super) fn add(findings: &mut Findings, table: &IoTable, inverse: MatRef<f64>) {
    let index = |linkages: &Vec<f64>| {
        let mean = linkages.iter().sum::<f64>() / linkages.len() as f64;
        Vec::from_iter(linkages.iter().map(|linkage| linkage / mean))
    };
    let of_ghosh = |(all, &own): (&f64, &f64)| if own == 0.0 { 1.0 } else { all / own };
    let backward = column_sums(inverse);
    let forward =
        table.has_outputs.then(|| times(inverse, &table.output).iter().zip(&table.output).map(of_ghosh).collect());
    let (backward_index, forward_index) = (Some(index(&backward)), forward.as_ref().map(index));
    let names = ["backward", "forward", "backward_index", "forward_index"];
    let columns = Vec::from_iter(names.into_iter().zip([Some(backward), forward, backward_index, forward_index]));
    findings.set("linkages", serde_json::Value::from_iter(columns.clone()));
    let mut sheet = Sheet::new("linkages", "Linkages; an index above 1 is above the mean", "sector", table.names());
    sheet.columns.extend(columns.into_iter().filter_map(|(name, figures)| Some((name.replace('_', " "), figures?))));
    findings.sheets.push(sheet);
}
