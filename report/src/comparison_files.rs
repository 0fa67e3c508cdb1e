//! Writes a comparison's folder: its tables, its report and `comparison.json`.

use counterplan_model::divided::Divided;
use counterplan_model::formats::output::{OutputFolder, lasting, of_text};
use counterplan_model::variants::{Study, totals};
use counterplan_model::{CENTRE, Result};

use crate::comparison::{COMPARISON, Comparison, TableRow};
use crate::html;
use crate::layout::{COMPARISON_TABLE, TOTALS};
use crate::tables::{number, text, write_table};

impl Comparison {
    pub fn write(&self, out: &OutputFolder) -> Result {
        let header = ["variant", "sweep", "status", "rounds", "dominated_by"].map(String::from).into_iter();
        let header = header.chain(self.aims.iter().map(|aim| text(&aim.name)));
        let rows = self.rows().map(|TableRow { name, sweep, status, rounds, values, dominated_by }| {
            let figures = (0..self.aims.len()).map(|aim| number(values.get(aim).copied()));
            [text(name), text(sweep), status, rounds, text(dominated_by)].into_iter().chain(figures)
        });
        write_table(out, COMPARISON_TABLE, header, rows)?;
        html::write(out, &html::of_comparison(self))?;
        out.write(COMPARISON, lasting(of_text(&self.json())))
    }
}

/// `parts` are by owner, as [`Study::measure`] gives them. A branch's line sums its sectors', and the economy's all.
pub fn write_totals(out: &OutputFolder, study: &Study, model: &Divided, parts: &[Vec<f64>]) -> Result {
    let (branches, aims) = (&model.centre.branches, study.aims.len());
    let line = |level: &str, name: &str, values: &[f64]| {
        let cells = [level.into(), text(name), text(branches.above(name).next().unwrap_or_default())];
        cells.into_iter().chain(values.iter().map(|&value| number(Some(value)))).collect::<Vec<_>>()
    };
    let owners = || model.owners().map(|(name, _)| name).zip(parts);
    let sectors = owners().map(|(name, values)| line(if name == CENTRE { CENTRE } else { "sector" }, name, values));
    let within = |branch: &str| {
        totals(aims, owners().filter(|(name, _)| branches.is_within(name, branch)).map(|(_, values)| values))
    };
    let of_branches = branches.members().into_keys().map(|branch| line("branch", branch, &within(branch)));
    let header =
        ["level", "name", "branch"].map(String::from).into_iter().chain(study.aims.iter().map(|aim| text(&aim.name)));
    write_table(out, TOTALS, header, sectors.chain(of_branches).chain([line("economy", "", &totals(aims, parts))]))
}
