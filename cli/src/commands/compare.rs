//! `compare`: one set of agents, and a run for each variant.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use counterplan_centre::{Admission, Checkpoint, Hub, Member, Memory, Meter, Observer, Past, Settings};
use counterplan_report::comparison::{Comparison, Line, write_totals};
use counterplan_report::folder::ResultFolder;
use counterplan_report::{RunRecord, VariantName};
use counterplan_shared::InputError;
use counterplan_shared::divided::{CentreModel, Divided};
use counterplan_shared::formats::model_folder::file_stem;
use counterplan_shared::formats::output::unwritable;
use counterplan_shared::levels::Level;
use counterplan_shared::outcome::{Method, Outcome, Round, Status, Stop};
use counterplan_shared::progress::RoundLine;
use counterplan_shared::protocol::{Farewell, welcome};
use counterplan_shared::variants::{Purpose, Study, Variant, totals};
use counterplan_shared::wording::{count, printable};

use super::{Exit, code_of, print};
use crate::arguments::{Compare, LogFormat, patience, wrong_usage};
use crate::crew::{Orders, cores};
use crate::logging::{Log, run_span};
use crate::memory::free_memory;
use crate::model::open_study;
use crate::recorder::Limits;
use crate::session::{office_maker, runtime};
use crate::settings::DEFAULT_GAP;
use crate::signals::StopRequest;

struct Office<'a> {
    study: &'a Study,
    model: &'a Divided,
    centre: CentreModel,
    run: String,
    hub: Hub,
    settings: Settings,
    limits: Limits,
    meter: Meter,
    folder: Option<ResultFolder>,
    comparison: Comparison,
}

/// Logs one variant's rounds.
struct RoundLog<'a> {
    limits: Limits,
    meter: &'a Meter,
    folder: Option<ResultFolder>,
    failure: Option<InputError>,
    agents: usize,
}

pub fn run(arguments: Compare, log: &Log) -> Exit {
    let (terms, run) = (&arguments.terms, uuid::Uuid::new_v4().to_string());
    let method = terms.method.and_then(|choice| choice.method()).unwrap_or(Method::Proposals);
    if !matches!(method, Method::Proposals | Method::Potential) || terms.polish {
        wrong_usage("compare takes --method proposals, which reuses its work, or potential, and no --polish");
    }
    let _span = run_span(&run).entered();
    let (study, model) = open_study(&arguments.files, &arguments.variants)?;
    let top = Level::place(model.clone(), &Vec::from_iter(study.rows().iter()));
    let folder = arguments.out.as_deref().map(|out| claim(out, &study, arguments.overwrite)).transpose()?;
    let (runtime, meter) = (runtime()?, Meter::default());
    let limits = Limits {
        start: Instant::now(),
        time_limit: terms.time_limit,
        stop_request: StopRequest::listen(runtime.handle())?,
    };
    let orders = Orders {
        agents: arguments.agents.map_or_else(cores, usize::from),
        sectors: model.sectors.len(),
        json_log: log.format == LogFormat::Json,
        state: folder.as_ref().map(ResultFolder::state),
        results: folder.as_ref().map(ResultFolder::branches),
        ..Orders::default()
    };
    let (door, fleet) = orders.launch(top.sectors, top.branches, meter.clone())?;
    let admission =
        Admission { sectors: top.centre.sectors.clone(), welcome: welcome(&run, &top.centre), ..Admission::default() };
    let hub = Hub::listen(runtime.handle(), door, admission, (Box::new(fleet), patience(terms.wait)), meter.clone())?;
    let settings = Settings {
        method: Some(method),
        gap: terms.gap.unwrap_or(DEFAULT_GAP),
        max_rounds: terms.max_rounds,
        memory: Memory { bytes: free_memory(), holds_agents: true },
        hoards: true,
        ..Settings::default()
    };
    let comparison = Comparison::new(&study, &model);
    comparison.breach().iter().for_each(|breach| tracing::warn!("{breach}"));
    let mut office = Office {
        study: &study,
        model: &model,
        centre: top.centre,
        run,
        hub,
        settings,
        limits,
        meter,
        folder,
        comparison,
    };
    let conducted = study.conduct(|variant, purpose| office.solve(variant, purpose));
    let Office { hub, mut comparison, settings, limits, folder, .. } = office;
    hub.close(Farewell { status: Status::Stopped.to_string(), ..Farewell::default() }, Duration::ZERO);
    conducted?;

    comparison.mark_dominated(settings.gap);
    folder.iter().try_for_each(|folder| comparison.write(folder.path()))?;
    print(&if arguments.json { comparison.json() } else { comparison.to_string() })?;
    let is_short =
        limits.stop_request.is_made() || comparison.variants.iter().any(|line| line.status == Status::Stopped);
    Ok(code_of(if is_short { Status::Stopped } else { Status::Optimal }))
}

fn variant_folder(out: &Path, name: &str) -> PathBuf {
    out.join(file_stem(name))
}

/// Claims every variant's folder too, so that no refusal comes after an hour's work.
fn claim(out: &Path, study: &Study, overwrite: bool) -> Result<ResultFolder, InputError> {
    let points = study.sweeps.iter().flat_map(|sweep| (0..sweep.steps).map(|step| sweep.point_name(step)));
    let names = study.variants.iter().map(|variant| variant.name.clone()).chain(points);
    let earlier = Comparison::read(out).ok().flatten().into_iter().flat_map(|earlier| earlier.variants);
    let names = names.chain(earlier.map(|line| line.name));
    let (folder, variants) = (ResultFolder::lock(out)?, Vec::from_iter(names.map(|name| variant_folder(out, &name))));
    Comparison::claim(out, variants.iter().cloned(), overwrite)?;
    variants
        .iter()
        .filter(|variant| variant.exists())
        .try_for_each(|variant| ResultFolder::lock(variant)?.claim(overwrite))?;
    // This fails unless it is empty.
    variants.iter().for_each(|variant| drop(std::fs::remove_dir(variant)));
    folder.claim(overwrite).map(|()| folder)
}

impl Office<'_> {
    /// The aims' values, if the variant has an optimum.
    fn solve(&mut self, variant: &Variant, purpose: Purpose) -> anyhow::Result<Option<Vec<f64>>> {
        if self.limits.stop_request.is_made() {
            return Ok(None);
        }
        let (centre, gains) = self.study.centre_for(variant, &self.centre);
        let settings = Settings { gains, recalls: self.comparison.rounds > 0, ..self.settings.clone() };
        let mut folder = self
            .folder
            .as_ref()
            .map(|out| ResultFolder::lock(&variant_folder(out.path(), &variant.name)))
            .transpose()?;
        folder.iter_mut().try_for_each(|folder| folder.claim(true).and_then(|()| folder.start_rounds("")))?;
        let limits = Limits { start: Instant::now(), ..self.limits.clone() };
        let mut rounds = RoundLog { limits, meter: &self.meter, folder, failure: None, agents: 0 };
        let outcome = counterplan_centre::plan(
            &centre,
            &mut self.hub,
            &office_maker(None, None),
            &settings,
            Past::default(),
            &mut rounds,
        )?;
        rounds.failure.take().map_or(Ok(()), Err)?;
        let (Outcome { status, rounds: taken, objective, .. }, name) = (&outcome, variant.name.clone());
        let (status, taken, objective) = (*status, *taken, *objective);
        let parts = objective.map(|_| self.study.measure(self.model, &outcome.plans));
        let values = parts.as_ref().map(|parts| totals(self.study.aims.len(), parts));
        self.comparison.rounds += taken;
        let sweep = match purpose {
            Purpose::EndOf(_) if status == Status::Optimal => return Ok(values),
            Purpose::EndOf(sweep) | Purpose::PointOf(sweep) => Some(sweep.start.name.clone()),
            Purpose::Listed => None,
        };
        tracing::info!("{}: {status} after {}", printable(&name), count(taken as usize, "round"));
        self.store(variant, &rounds, &centre, outcome, parts.as_deref())?;
        self.comparison.variants.push(Line {
            name,
            sweep,
            status,
            rounds: taken,
            objective,
            values: values.clone(),
            dominated_by: None,
        });
        Ok(values.filter(|_| status == Status::Optimal))
    }

    fn store(
        &self,
        variant: &Variant,
        rounds: &RoundLog,
        centre: &CentreModel,
        mut outcome: Outcome,
        parts: Option<&[Vec<f64>]>,
    ) -> Result<(), InputError> {
        let Some((out, folder)) = self.folder.as_ref().zip(rounds.folder.as_ref()) else { return Ok(()) };
        // An aim without a limit is no constraint.
        let rows: Vec<usize> = (0..centre.lp.sides.len()).filter(|&row| !centre.lp.sides[row].is_free()).collect();
        outcome.prices = rows.iter().filter_map(|&row| outcome.prices.get(row).copied()).collect();
        outcome
            .quotas
            .retain_mut(|quota| rows.binary_search(&quota.constraint).map(|row| quota.constraint = row).is_ok());
        if out.branches().exists() {
            std::fs::rename(out.branches(), folder.branches())
                .map_err(|error| unwritable(&folder.branches(), &error))?;
        }
        parts.iter().try_for_each(|parts| write_totals(folder.path(), self.study, self.model, parts))?;
        let record = RunRecord {
            sectors: self.model.sectors.len(),
            seconds: rounds.limits.start.elapsed().as_secs_f64(),
            run: self.run.clone(),
            target_gap: self.settings.gap,
            agents: rounds.agents,
            relaxed_integers: self.model.relaxed_integers(),
            variant: Some(VariantName { name: variant.name.clone(), aim: self.study.aim_in_words(variant) }),
            ..RunRecord::of(&outcome)
        };
        folder.write(&record, &outcome, &centre.lp.with_rows(&rows), None, None)
    }
}

impl Observer for RoundLog<'_> {
    fn gathered(&mut self, members: &[Member]) {
        self.agents = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
    }

    fn checkpoint(&mut self, _: &Checkpoint) {}

    fn round(&mut self, round: &Round) {
        let line = RoundLine {
            round: round.clone(),
            seconds: self.limits.start.elapsed().as_secs_f64(),
            traffic: self.meter.note_round(round),
        };
        self.failure = self.failure.take().or_else(|| self.folder.as_mut()?.log_round(&line.json()).err());
    }

    fn interruption(&mut self) -> Option<Stop> {
        self.limits.reached().or(self.failure.as_ref().map(|_| Stop::Journal))
    }
}
