//! `counterplan._engine`, the private half of the Python package. `_engine.pyi` beside the package has its types.

mod errors;
mod figures;
mod job;
mod log;
mod model;
mod options;

#[pyo3::pymodule]
mod _engine {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use counterplan_engine::member::serve_agent;
    use counterplan_engine::model::divided::Sector;
    use counterplan_engine::network::runtime;
    use counterplan_engine::{Given, solve_given};
    use pyo3::prelude::*;

    use crate::errors::raise;
    #[pymodule_export]
    use crate::figures::Figures;
    #[pymodule_export]
    use crate::job::{Job, is_busy};
    #[pymodule_export]
    use crate::log::take_log;
    use crate::model::{Arrays, Labels};
    use crate::options::Keywords;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>, again: Vec<OsString>) -> u8 {
        py.detach(|| counterplan::run(words, &again))
    }

    /// Solves the model in a file or in arrays.
    #[pyfunction]
    fn solve(
        py: Python,
        options: Keywords,
        path: Option<PathBuf>,
        model: Option<Arrays>,
        sectors: Option<Labels>,
        reports_rounds: bool,
    ) -> PyResult<Job> {
        let threads = options.threads().map_err(|error| raise(py, error))?;
        let mut options = options.for_solve(path.unwrap_or_default()).map_err(|error| raise(py, error))?;
        options.run.will_report = model.is_none();
        let lp = model.map(|model| model.into_lp(py)).transpose()?;
        let columns = lp.as_ref().map_or(0, |lp| lp.bounds.len());
        let sectors = sectors.map(|sectors| sectors.into_parts(py, columns)).transpose()?;
        Job::start(options.run.stop.clone(), (threads, reports_rounds), move |watcher| {
            let order = lp.iter().map(|lp| [lp.activities.clone(), lp.constraints.clone()]).collect();
            let result = match lp {
                Some(lp) => solve_given(Given { lp, sectors }, &options, watcher)?,
                None => counterplan_engine::solve(&options, watcher)?,
            };
            Figures::of_run(result, options.run.out.as_deref(), order)
        })
    }

    #[pyfunction]
    fn serve(py: Python, options: Keywords, centre: String, models: Vec<(String, Arrays)>) -> PyResult<Job> {
        let threads = options.threads().map_err(|error| raise(py, error))?;
        let options = options.for_agent(centre).map_err(|error| raise(py, error))?;
        let sector = |(name, model): (String, Arrays)| Ok(Sector { name, lp: model.into_lp(py)? });
        let sectors = models.into_iter().map(sector).collect::<PyResult<Vec<_>>>()?;
        Job::start(options.owner.stop.clone(), (threads, false), move |_| {
            let order =
                sectors.iter().map(|Sector { lp, .. }| [lp.activities.clone(), lp.constraints.clone()]).collect();
            Ok(Figures::of_agent(serve_agent(&options, sectors, runtime()?.handle())?, order))
        })
    }
}
