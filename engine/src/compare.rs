//! `compare`: one set of agents, and a run for each variant.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use counterplan_centre::{Admission, Memory, Meter, Past, Server, Settings};
use counterplan_model::InputError;
use counterplan_model::divided::{CentreModel, Divided};
use counterplan_model::formats::model_folder::file_stem;
use counterplan_model::formats::output::Inputs;
use counterplan_model::levels::Level;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Method, Outcome, Sample, Status};
use counterplan_model::tolerance::DEFAULT_GAP;
use counterplan_model::variants::{Purpose, Study, Variant, totals};
use counterplan_model::wording::{count, printable};
use counterplan_report::VariantName;
use counterplan_report::comparison::{COMPARISON, Comparison, Line};
use counterplan_report::layout::{COMPARISON_TABLE, TOTALS};
use counterplan_report::write_totals;
use counterplan_shared::protocol::{stopped, welcome};

use crate::launch::Orders;
use crate::machine::{free_memory, threads};
use crate::network::runtime;
use crate::run::{Driver, flatten_for_integers, new_id, span};
use crate::storage::ResultFolder;
use crate::{Error, Launcher, Limits, ModelFiles, StopRequest, Terms, open};

#[derive(Clone, Default)]
pub struct CompareOptions {
    pub files: ModelFiles,
    /// The file of aims, variants and sweeps.
    pub variants: PathBuf,
    /// As for `solve`.
    pub agents: Option<NonZeroUsize>,
    pub launcher: Launcher,
    /// The folder for the table, and for a folder with each variant's result.
    pub out: Option<PathBuf>,
    pub overwrite: bool,
    /// For each variant.
    pub terms: Terms,
    pub stop: StopRequest,
}

pub struct Compared {
    pub comparison: Comparison,
    /// Whether every variant has its verdict.
    pub is_complete: bool,
}

pub fn compare(options: &CompareOptions) -> Result<Compared, Error> {
    let (terms, id) = (&options.terms, new_id());
    let method = terms.method.unwrap_or(Method::Proposals);
    if !matches!(method, Method::Proposals | Method::Potential) || terms.polish {
        let cause = "compare takes --method proposals, which reuses its work, or potential, and no --polish";
        return Err(Error::usage(cause));
    }
    let _span = span(&id).entered();
    let inputs = Inputs::default();
    let (study, mut model) = inputs.during(|| open::study(&options.files, &options.variants))?;
    let settings = Settings {
        method: Some(method),
        gap: terms.gap.unwrap_or(DEFAULT_GAP),
        max_rounds: terms.max_rounds,
        integers: terms.integers.unwrap_or(true),
        memory: Memory { bytes: free_memory(), holds_agents: true },
        hoards: true,
        cores: threads(),
        ..Settings::default()
    };
    let has_integers = settings.integers && model.integers() > 0;
    if has_integers {
        settings.refusal_of_integers().map_or(Ok(()), |refusal| Err(Error::usage(refusal)))?;
        flatten_for_integers(&mut model, &options.files)?;
    }
    let top = Level::place(model.clone(), &Vec::from_iter(study.rows().iter()));
    let folder = options.out.as_deref().map(|out| claim(out, &study, &inputs, options.overwrite)).transpose()?;
    let (runtime, meter) = (runtime()?, Meter::default());
    let limits = Limits::new(Instant::now(), terms.time_limit, &options.stop);
    options.stop.heed();
    let orders =
        Orders::new(options.agents.map_or_else(threads, usize::from), model.sectors.len(), folder.as_ref(), None);
    let (port, supervisor) = options.launcher.launch(&orders, top.sectors, top.branches, meter.clone())?;
    let admission =
        Admission { sectors: top.centre.sectors.clone(), welcome: welcome(&id, &top.centre), ..Admission::default() };
    let server = Server::listen(runtime.handle(), port, admission, (supervisor, limits.patience(terms)), meter.clone())
        .map_err(Error::cannot("listen"))?;
    let comparison = Comparison::new(&study, &model);
    comparison.breach().iter().for_each(|breach| tracing::warn!("{breach}"));
    let mut series = Series {
        study: &study,
        model: &model,
        centre: top.centre,
        id,
        server,
        settings,
        reuses_proposals: !has_integers,
        limits,
        meter,
        folder,
        comparison,
        sample: options.files.sample,
    };
    let conducted = study.conduct(|variant, purpose| series.solve(variant, purpose));
    let Series { server, mut comparison, settings, limits, folder, .. } = series;
    server.close(stopped(None), Duration::ZERO);
    conducted?;

    comparison.mark_dominated(settings.gap);
    folder.iter().try_for_each(|folder| comparison.write(&folder.out))?;
    let is_complete =
        !limits.stop_request.is_made() && comparison.variants.iter().all(|line| line.status != Status::Stopped);
    Ok(Compared { comparison, is_complete })
}

/// Claims every variant's folder too, so that no refusal comes after an hour's work.
fn claim(out: &Path, study: &Study, inputs: &Inputs, overwrite: bool) -> Result<ResultFolder, InputError> {
    let points = study.sweeps.iter().flat_map(|sweep| (0..sweep.steps).map(|step| sweep.point_name(step)));
    let names = study.variants.iter().map(|variant| variant.name.clone()).chain(points);
    let (folder, variants) =
        (ResultFolder::lock(out, inputs)?, Vec::from_iter(names.map(|name| PathBuf::from(file_stem(&name)))));
    for path in variants.iter().map(|variant| out.join(variant)).filter(|path| path.exists()) {
        let files = ResultFolder::files_in(&path).into_iter().chain([TOTALS.into()]);
        ResultFolder::lock(&path, inputs)?.out.check(files, overwrite)?;
    }
    folder.claim(&[COMPARISON, COMPARISON_TABLE], overwrite)?;
    folder.out.adopt(variants).map(|()| folder)
}

/// What the variants' runs have in common.
struct Series<'a> {
    study: &'a Study,
    model: &'a Divided,
    centre: CentreModel,
    id: String,
    server: Server,
    settings: Settings,
    /// Branch-and-price starts afresh for each variant.
    reuses_proposals: bool,
    limits: Limits,
    meter: Meter,
    folder: Option<ResultFolder>,
    comparison: Comparison,
    sample: Option<Sample>,
}

impl Series<'_> {
    /// The aims' values, if the variant has an optimum.
    fn solve(&mut self, variant: &Variant, purpose: Purpose) -> Result<Option<Vec<f64>>, Error> {
        if self.limits.stop_request.is_made() {
            return Ok(None);
        }
        let (centre, gains) = self.study.centre_for(variant, &self.centre);
        let recalls = self.reuses_proposals && self.comparison.rounds > 0;
        let settings = Settings { gains, recalls, ..self.settings.clone() };
        let (limits, unwatched) = (Limits { start: Instant::now(), ..self.limits.clone() }, &mut ());
        let mut driver = Driver::new(self.id.clone(), limits, self.meter.clone(), unwatched);
        driver.relaxes = !settings.integers;
        if let Some(out) = &self.folder {
            let path = out.path().join(file_stem(&variant.name));
            let folder = driver.folder.insert(ResultFolder::lock(&path, out.out.inputs())?);
            folder.claim(&[TOTALS], true).and_then(|()| folder.start_rounds(""))?;
        }
        let mut outcome = driver.play(&centre, &mut self.server, &settings, Past::default())?;
        driver.failure.take().map_or(Ok(()), Err)?;
        let (&Outcome { status, rounds, objective, .. }, name) = (&outcome, variant.name.clone());
        let parts = objective.map(|_| self.study.measure(self.model, &outcome.plans));
        let values = parts.as_ref().map(|parts| totals(self.study.aims.len(), parts));
        self.comparison.rounds += rounds;
        let sweep = match purpose {
            Purpose::EndOf(_) if status == Status::Optimal => return Ok(values),
            Purpose::EndOf(sweep) | Purpose::PointOf(sweep) => Some(sweep.start.name.clone()),
            Purpose::Listed => None,
        };
        tracing::info!("{}: {status} after {}", printable(&name), count(rounds as usize, "round"));
        if let Some((out, folder)) = self.folder.as_ref().zip(driver.folder.as_ref()) {
            out.give_branches(folder)?;
            parts.iter().try_for_each(|parts| write_totals(&folder.out, self.study, self.model, parts))?;
            let rows = without_free_rows(&centre.lp, &mut outcome);
            let (sectors, integers) = (self.model.sectors.len(), self.model.integers());
            let mut record = driver.record(&outcome, self.settings.gap, sectors, integers, self.sample);
            record.variant = Some(VariantName { name: name.clone(), aim: self.study.aim_in_words(variant) });
            driver.conclude(record, outcome, &rows, None)?;
        }
        let line = Line { name, sweep, status, rounds, objective, values: values.clone(), dominated_by: None };
        self.comparison.variants.push(line);
        Ok(values.filter(|_| status == Status::Optimal))
    }
}

/// An aim without a limit is no constraint. Returns the others, to which the outcome then refers.
fn without_free_rows(lp: &Lp, outcome: &mut Outcome) -> Lp {
    let rows: Vec<usize> = (0..lp.sides.len()).filter(|&row| !lp.sides[row].is_free()).collect();
    outcome.prices = rows.iter().filter_map(|&row| outcome.prices.get(row).copied()).collect();
    outcome.quotas.retain_mut(|quota| rows.binary_search(&quota.constraint).map(|row| quota.constraint = row).is_ok());
    lp.with_rows(&rows)
}
