//! What final demand causes of a satellite row, such as emissions or jobs, through all stages of production.

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::wording::{figure, list};
use counterplan_model::{InputError, dot};
use counterplan_tables::{IoTable, Label, Satellite};
use faer::MatRef;
use serde::Serialize;

use crate::dense::times;

#[derive(Serialize)]
struct Account {
    name: String,
    /// These two are by sector, and for a unit of output or of final demand.
    intensities: Vec<f64>,
    multipliers: Vec<f64>,
    /// With what each causes by itself.
    by_final_use: Option<Vec<f64>>,
    by_region: Option<Regional>,
}

/// Each is by region. The last three are unknown unless final uses have regions.
#[derive(Clone, Serialize)]
struct Regional {
    production: Vec<f64>,
    consumption: Option<Vec<f64>>,
    imported: Option<Vec<f64>>,
    exported: Option<Vec<f64>>,
}

struct Regions<'a> {
    names: Vec<&'a str>,
    /// By region: the outputs that its final uses call for.
    outputs: Option<Vec<Vec<f64>>>,
}

pub(super) fn chosen(table: &IoTable, names: &[String]) -> Result<Vec<Satellite>, InputError> {
    if names.is_empty() {
        let shown = table.satellites.iter().filter(|row| row.is_shown).cloned();
        return Ok(shown.chain(table.imported_inputs()).filter(|row| row.gap.is_none()).collect());
    }
    names.iter().map(|name| table.satellite(name).map_err(|cause| table.error(cause))?.complete()).collect()
}

fn is_in(label: &Label, region: &str) -> bool {
    label.region.as_deref() == Some(region)
}

impl<'a> Regions<'a> {
    fn of(table: &'a IoTable, inverse: MatRef<f64>) -> Option<Self> {
        let mut names = Vec::new();
        for sector in &table.sectors {
            names.extend(Some(sector.region.as_deref()?).filter(|region| !names.contains(region)));
        }
        let outputs = |region: &&str| {
            let uses = Vec::from_iter(table.final_uses.iter().filter(|column| is_in(&column.label, region)));
            let demand = (0..inverse.nrows()).map(|at| uses.iter().map(|column| column.values[at]).sum());
            times(inverse, &Vec::from_iter(demand))
        };
        let has_uses = table.final_uses.iter().any(|column| column.label.region.is_some());
        Some(Self { outputs: has_uses.then(|| names.iter().map(outputs).collect()), names })
    }

    fn account(&self, table: &IoTable, row: &Satellite, intensities: &[f64]) -> Regional {
        let by_region = |figure: &dyn Fn(usize) -> f64| Vec::from_iter((0..self.names.len()).map(figure));
        let own = by_region(&|at| {
            let uses = table.final_uses.iter().zip(&row.in_final_uses);
            uses.filter(|(column, _)| is_in(&column.label, self.names[at])).map(|(_, amount)| amount).sum()
        });
        let caused_in = |at: usize, outputs: &[f64]| {
            let sectors = (0..outputs.len()).filter(|&sector| is_in(&table.sectors[sector], self.names[at]));
            sectors.map(|sector| intensities[sector] * outputs[sector]).sum::<f64>()
        };
        let produced = by_region(&|at| caused_in(at, &table.output));
        let figures = self.outputs.as_ref().map(|outputs| {
            (by_region(&|at| dot(intensities, &outputs[at])), by_region(&|at| caused_in(at, &outputs[at])))
        });
        Regional {
            production: by_region(&|at| produced[at] + own[at]),
            consumption: figures.as_ref().map(|(all, _)| by_region(&|at| all[at] + own[at])),
            imported: figures.as_ref().map(|(all, at_home)| by_region(&|at| all[at] - at_home[at])),
            exported: figures.as_ref().map(|(_, at_home)| by_region(&|at| produced[at] - at_home[at])),
        }
    }
}

pub(super) fn add(findings: &mut Findings, table: &IoTable, satellites: &[Satellite], inverse: MatRef<f64>) {
    let regions = Regions::of(table, inverse);
    let names = regions.as_ref().map(|regions| &regions.names);
    let uses = Vec::from_iter(table.final_uses.iter().map(|column| &column.label.name));
    let title = "Satellite rows, for one more unit of final demand";
    let mut sheets = [
        Sheet::new("satellite_multipliers", title, "sector", table.names()),
        Sheet::new("footprints", "Footprints of the final uses", "final use", &uses),
        Sheet::new("regional_footprints", "Footprints of the regions", "region", names.into_iter().flatten()),
    ];
    let mut accounts = Vec::new();
    for row in satellites {
        let (name, intensities) = (row.margin.label.name.clone(), table.per_unit(&row.margin.values));
        let multipliers = times(inverse.transpose(), &intensities);
        let footprint =
            |at: usize| dot(&multipliers, &table.final_uses[at].values) + row.in_final_uses.get(at).unwrap_or(&0.0);
        let by_final_use = (!uses.is_empty()).then(|| Vec::from_iter((0..uses.len()).map(footprint)));
        let by_region = regions.as_ref().filter(|_| table.has_outputs).map(|all| all.account(table, row, &intensities));
        sheets[0].columns.push((name.clone(), multipliers.clone()));
        sheets[1].columns.extend(by_final_use.clone().map(|figures| (name.clone(), figures)));
        if let Some(Regional { production, consumption, imported, exported }) = by_region.clone() {
            let views = ["by production", "by consumption", "in imports", "in exports"];
            let views = views.into_iter().zip([Some(production), consumption, imported, exported]);
            sheets[2].columns.extend(views.filter_map(|(view, figures)| Some((format!("{name} {view}"), figures?))));
        }
        accounts.push(Account { name, intensities, multipliers, by_final_use, by_region });
    }
    findings.sheets.extend(sheets.into_iter().filter(|sheet| !sheet.columns.is_empty()));
    findings.set("regions", names);
    findings.set("final_uses", uses);
    findings.set("satellites", accounts);
}

/// Of a change in final demand that changes the `output` so.
pub(super) fn add_effect(findings: &mut Findings, table: &IoTable, satellites: &[Satellite], output: &[f64]) {
    let amounts = Vec::from_iter(satellites.iter().map(|row| dot(&table.per_unit(&row.margin.values), output)));
    let change = |(row, amount): (&Satellite, &f64)| format!("{} by {}", row.margin.label.name, figure(*amount, 6));
    let changes = list(satellites.iter().zip(&amounts).map(change));
    findings.headlines.extend((!amounts.is_empty()).then(|| format!("The change moves {changes}")));
    findings.fields["effect"]["satellites"] = amounts.into();
}
