//! Fills in the engine's options from Python's keywords.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use counterplan_engine::member::{AgentOptions, OwnerOptions};
use counterplan_engine::model::outcome::{Method, Sample, Solver};
use counterplan_engine::model::wording::list;
use counterplan_engine::network::{Remote, Tls};
use counterplan_engine::views::{Metrics, Page};
use counterplan_engine::{Error, ModelFiles, RunOptions, Selection, SolveOptions, Terms, validation};
use pyo3::prelude::*;
use pyo3::types::PyBool;

/// A struct whose fields before the semicolon come from the keywords of the same names.
macro_rules! fill {
    ($keywords:ident, $kind:ident { $($same:ident),*; $($rest:tt)* }) => {
        $kind { $($same: $keywords.get(stringify!($same))?,)* $($rest)* }
    };
}

/// The options that the caller gave, as `_options.given_options` returns them.
#[derive(FromPyObject)]
pub struct Keywords<'py>(BTreeMap<String, Bound<'py, PyAny>>);

impl<'py> Keywords<'py> {
    pub fn for_solve(&self, model: PathBuf) -> Result<SolveOptions, Error> {
        self.validate()?;
        let text = |name| self.get::<Option<String>>(name);
        let sector_pattern = text("sector_pattern")?.map(|pattern| pattern.parse()).transpose();
        let sector_pattern = sector_pattern.map_err(|cause| invalid("sector_pattern", cause))?;
        let seed = self.get("seed")?;
        let sample = self.get::<Option<_>>("scenarios")?.map(|scenarios| Sample { scenarios, seed });
        let files = fill!(self, ModelFiles { dec, sectors, branches; model, sector_pattern, sample });
        let variant = self.get::<Option<_>>("variants")?.zip(text("variant")?);
        let selection = fill!(self, Selection { only, quotas; variant });

        let method = text("method")?.filter(|name| name != "auto").map(|name| choose("method", &name, &Method::ALL));
        let solver = text("solver")?
            .map(|name| choose("solver", &name, &[Solver::InteriorPoint, Solver::Simplex, Solver::DoubleGradient]));
        let (method, solver) = (method.transpose()?, solver.transpose()?);
        let integers = if self.get("relax")? { Some(false) } else { self.get("integers")? };
        let terms = fill!(self, Terms { gap, max_rounds, time_limit, polish, wait, round_deadline; method, integers });

        let (token_file, insecure) = (self.get("metrics_token")?, self.get("insecure")?);
        let metrics = text("metrics")?.map(|address| Metrics { address, token_file, insecure });
        let watch = if let Ok(true) = self.get("watch") { Some(Page::Loopback) } else { text("watch")?.map(Page::At) };
        let run = fill!(self, RunOptions { official_plan, proposals, from, out, overwrite, resume, pace, history;
            terms, metrics, watch, will_report: false, stop: Default::default() });
        let is_each = text("agents").is_ok_and(|text| text.as_deref() == Some("each"));
        let agents = if is_each { Some(NonZeroUsize::MAX) } else { self.get("agents")? };
        Ok(SolveOptions { files, selection, agents, solver, run, launcher: Default::default() })
    }

    pub fn for_agent(&self, url: String) -> Result<AgentOptions, Error> {
        self.validate()?;
        let (folder, authority, certificate) = (self.get("tls")?, self.get("tls_ca")?, self.get("tls_cert")?);
        let tls = Tls { folder, authority, certificate, key: self.get("tls_key")?, revocations: self.get("tls_crl")? };
        let centre = fill!(self, Remote { insecure; url, tls, server_name: self.get("tls_server_name")? });
        let owner = fill!(self, OwnerOptions { out, overwrite, from, share_plan, wait, audit;
            supervised: false, stop: Default::default() });
        let methods =
            self.get::<Vec<String>>("methods")?.into_iter().map(|name| choose("methods", &name, &Method::ALL));
        Ok(AgentOptions { files: Vec::new(), centre, methods: methods.collect::<Result<_, _>>()?, owner })
    }

    /// 0 stands for one to a core.
    pub fn threads(&self) -> Result<usize, Error> {
        self.get("threads")
    }

    fn validate(&self) -> Result<(), Error> {
        let number = |value: &Bound<PyAny>| value.extract().ok().filter(|_| !value.is_instance_of::<PyBool>());
        let given = Vec::from_iter(self.0.iter().map(|(name, value)| (name.as_str(), number(value))));
        validation::validate(&given, |name| Some(format!("`{name}`")))
    }

    fn get<T: FromPyObjectOwned<'py> + Default>(&self, name: &str) -> Result<T, Error> {
        let Some(value) = self.0.get(name) else { return Ok(T::default()) };
        value.extract::<T>().map_err(|error| invalid(name, Into::<PyErr>::into(error).value(value.py())))
    }
}

fn choose<T: Copy + Display>(option: &str, name: &str, choices: &[T]) -> Result<T, Error> {
    let found = choices.iter().copied().find(|choice| choice.to_string() == name);
    found.ok_or_else(|| invalid(option, format!("`{name}` is not one of {}", list(choices.iter().map(T::to_string)))))
}

fn invalid(option: &str, cause: impl Display) -> Error {
    Error::Usage(format!("invalid value for `{option}`: {cause}"))
}
