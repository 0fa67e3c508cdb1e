//! Writes a comparison's folder: its tables, its report and `comparison.json`.

use std::io::Write;

use counterplan_model::divided::Divided;
use counterplan_model::formats::output::{OutputFolder, lasting};
use counterplan_model::variants::{Study, totals};
use counterplan_model::{CENTRE, InputError};

use crate::comparison::{COMPARISON, Comparison, OFFICIAL};
use crate::html;
use crate::layout::{COMPARISON_TABLE, TOTALS};
use crate::tables::{number, text, write_table};

impl Comparison {
    pub fn write(&self, out: &OutputFolder) -> Result<(), InputError> {
        let header = ["variant", "sweep", "status", "rounds", "dominated_by"].map(String::from).into_iter();
        let figures = |values: Option<&Vec<f64>>| {
            (0..self.aims.len()).map(|aim| number(values.map(|values| values[aim]))).collect::<Vec<_>>()
        };
        let name = |name: &Option<String>| text(name.as_deref().unwrap_or_default());
        let official = self.official_plan.iter().map(|values| {
            [
                vec![OFFICIAL.into()],
                vec![String::new(); 3],
                vec![name(&self.official_plan_dominated_by)],
                figures(Some(values)),
            ]
            .concat()
        });
        let variants = self.variants.iter().map(|line| {
            let cells = vec![
                text(&line.name),
                name(&line.sweep),
                line.status.to_string(),
                line.rounds.to_string(),
                name(&line.dominated_by),
            ];
            [cells, figures(line.values.as_ref())].concat()
        });
        write_table(
            out,
            COMPARISON_TABLE,
            header.chain(self.aims.iter().map(|aim| text(&aim.name))),
            official.chain(variants),
        )?;
        html::write(out, &html::of_comparison(self))?;
        out.write(COMPARISON, lasting(|file| file.write_all(self.json().as_bytes())))
    }
}

/// `parts` are by owner, as [`Study::measure`] gives them. A branch's line sums its sectors', and the economy's all.
pub fn write_totals(out: &OutputFolder, study: &Study, model: &Divided, parts: &[Vec<f64>]) -> Result<(), InputError> {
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
