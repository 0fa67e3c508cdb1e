//! What a run or an agent has found. Nothing becomes a Python object until it is asked for.

use std::path::Path;

use counterplan_engine::member::Served;
use counterplan_engine::model::outcome::SectorPlan;
use counterplan_engine::model::{CENTRE, Names};
use counterplan_engine::report::HeldRun;
use counterplan_engine::{Ending, Error, RunResult};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

type Floats<'py> = Bound<'py, PyByteArray>;
/// A sector's lines of a table: the names, and each column of figures.
type Lines<'a, 'py> = (&'a str, Vec<&'a str>, Vec<Floats<'py>>);

/// Of a model that came in memory: its activities and its constraints.
pub type Order = [Names; 2];

#[pyclass(frozen)]
#[derive(Default)]
pub struct Figures {
    ending: Option<Ending>,
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    summary: String,
    run: Option<HeldRun>,
    /// An agent's.
    parts: Vec<SectorPlan>,
    orders: Vec<Order>,
}

impl Figures {
    pub fn of_run(result: RunResult, out: Option<&Path>, orders: Vec<Order>) -> Result<Self, Error> {
        let (ending, json, summary) = (Some(result.ending), result.json.clone(), result.summary.clone());
        Ok(Self { ending, json, summary, run: Some(result.hold(out)?), parts: Vec::new(), orders })
    }

    pub fn of_agent(served: Option<Served>, orders: Vec<Order>) -> Self {
        let (ending, parts) = served.map(|served| (served.ending, served.plans.unwrap_or_default())).unzip();
        Self { ending, parts: parts.unwrap_or_default(), orders, ..Self::default() }
    }

    fn parts(&self) -> &[SectorPlan] {
        self.run.as_ref().map_or(&self.parts, |run| &run.parts)
    }

    /// The central ones first, as far as they have prices.
    fn priced(&self) -> impl Iterator<Item = (&str, &Names, &[f64])> {
        let central = self.run.iter().map(|run| (CENTRE, &run.constraints, &run.prices[..]));
        let own = self.parts().iter().map(|part| (&*part.sector, &part.rows, &part.prices[..]));
        central.chain(own).filter(|(_, _, prices)| !prices.is_empty())
    }
}

/// So many figures, with NaN for those that are missing.
fn floats<'py>(py: Python<'py>, figures: &[f64], count: usize) -> Floats<'py> {
    let missing = vec![f64::NAN; count.saturating_sub(figures.len())];
    PyByteArray::new(py, bytemuck::cast_slice(&[figures, &missing].concat()))
}

/// Each piece has names, with `N` columns of figures for them. What no piece has is NaN.
fn in_order<const N: usize>(order: &Names, pieces: &[(&Names, [&[f64]; N])]) -> [Vec<f64>; N] {
    if let Some((_, figures)) = pieces.iter().find(|(names, _)| *names == order) {
        return figures.map(<[f64]>::to_vec);
    }
    let positions = order.positions();
    let mut columns = [(); N].map(|()| vec![f64::NAN; order.len()]);
    for (names, figures) in pieces {
        for (at, &position) in names.iter().enumerate().filter_map(|(at, name)| Some((at, positions.get(name)?))) {
            for (column, of) in columns.iter_mut().zip(figures) {
                column[position] = of.get(at).copied().unwrap_or(f64::NAN);
            }
        }
    }
    columns
}

#[pymethods]
impl Figures {
    #[getter]
    fn status(&self) -> Option<String> {
        self.ending.map(|ending| ending.status.to_string())
    }

    #[getter]
    fn stopped_by(&self) -> Option<String> {
        Some(self.ending?.stop?.to_string())
    }

    /// The levels, and the reduced costs or a ray's rates.
    fn activities<'py>(&self, py: Python<'py>) -> Vec<Lines<'_, 'py>> {
        let figures = |part: &SectorPlan| [&part.levels, &part.margins].map(|of| floats(py, of, part.activities.len()));
        let parts = self.parts().iter();
        parts.map(|part| (&*part.sector, part.activities.iter().collect(), figures(part).into())).collect()
    }

    /// The prices, or Farkas multipliers.
    fn constraints<'py>(&self, py: Python<'py>) -> Vec<Lines<'_, 'py>> {
        self.priced()
            .map(|(sector, names, of)| (sector, names.iter().collect(), vec![floats(py, of, names.len())]))
            .collect()
    }

    /// The quotas and their shadow prices.
    fn quotas<'py>(&self, py: Python<'py>) -> Vec<Lines<'_, 'py>> {
        let Some(HeldRun { quotas, constraints, .. }) = &self.run else { return Vec::new() };
        let mut all = Vec::new();
        for own in quotas.chunk_by(|a, b| a.sector == b.sector) {
            let figures: (Vec<_>, Vec<_>) =
                own.iter().map(|one| (one.quota, one.shadow_price.unwrap_or(f64::NAN))).unzip();
            let names = own.iter().map(|one| &constraints[one.constraint]).collect();
            all.push((&*own[0].sector, names, vec![floats(py, &figures.0, 0), floats(py, &figures.1, 0)]));
        }
        all
    }

    /// For the given model at this position: its levels, reduced costs and prices in its own order. An agent's models
    /// may use the same names, so each comes with its sector.
    fn in_order<'py>(&self, py: Python<'py>, model: usize, sector: Option<&str>) -> [Floats<'py>; 3] {
        let ([activities, constraints], is_its) =
            (&self.orders[model], |owner: &str| owner == CENTRE || sector.is_none_or(|it| it == owner));
        let ([levels, margins], [prices]) = py.detach(|| {
            let parts = self.parts().iter().filter(|part| is_its(&part.sector));
            let columns = Vec::from_iter(parts.map(|part| (&part.activities, [&part.levels[..], &part.margins])));
            let rows =
                Vec::from_iter(self.priced().filter(|part| is_its(part.0)).map(|(_, names, prices)| (names, [prices])));
            (in_order(activities, &columns), in_order(constraints, &rows))
        });
        [(levels, activities), (margins, activities), (prices, constraints)]
            .map(|(of, names)| floats(py, &of, names.len()))
    }

    fn report(&self, py: Python) -> String {
        py.detach(|| self.run.as_ref().map(HeldRun::report).unwrap_or_default())
    }
}
