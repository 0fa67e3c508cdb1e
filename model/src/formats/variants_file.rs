//! The file of `compare`: the aims, the variants and the sweeps.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::Source;
use super::official_plan::{self, Official};
use super::terms::{Terms, check_name, matching, number, weights};
use crate::divided::Divided;
use crate::lp::{Lp, Sense};
use crate::variants::{Aim, Study, Sweep, Variant};
use crate::{Interval, Result, limits};

const FORMAT: i64 = 1;
/// The model's own objective, as an aim and as a row.
const OBJECTIVE: &str = "objective";
const OFFICIAL: &str = "official";
/// No variant's folder may be called so.
const RESERVED: [&str; 6] = ["official plan", "report.html", "state", "branches", "comparison.csv", "comparison.json"];
const MOST_AIMS: usize = 100;
const DEFAULT_STEPS: usize = 5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VariantsFile {
    #[serde(rename = "format")]
    _format: Option<i64>,
    official_plan: Option<Spanned<String>>,
    #[serde(default, rename = "aim")]
    aims: Vec<AimSetting>,
    #[serde(default, rename = "variant")]
    variants: Vec<Policy>,
    #[serde(default, rename = "sweep")]
    sweeps: Vec<Policy>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AimSetting {
    name: Spanned<String>,
    most: Option<Terms>,
    least: Option<Terms>,
}

type Limits = BTreeMap<Spanned<String>, Spanned<Value>>;

/// A variant, or with `against` a sweep.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Policy {
    name: Spanned<String>,
    aim: Option<Terms>,
    #[serde(default)]
    at_least: Limits,
    #[serde(default)]
    at_most: Limits,
    #[serde(default)]
    equals: Limits,
    against: Option<Spanned<String>>,
    steps: Option<Spanned<usize>>,
}

/// What the names in a policy refer to.
struct Context<'a> {
    source: &'a Source,
    aims: &'a [Aim],
    centre: &'a Lp,
    /// By aim.
    official: Option<Vec<f64>>,
}

impl VariantsFile {
    pub fn parse(source: &Source) -> Result<Self> {
        source.check_format(FORMAT)?;
        let file: Self = source.toml()?;
        if file.variants.is_empty() && file.sweeps.is_empty() {
            return Err(source.error_at_end("there is no [[variant]] and no [[sweep]]"));
        }
        let mut solves = 0usize;
        for policy in file.variants.iter().chain(&file.sweeps) {
            solves = solves.saturating_add(policy.steps());
            if solves > limits::VARIANTS {
                let cause = format!("this passes the limit of {} variants", limits::VARIANTS);
                return Err(source.error_at(&policy.name, cause));
            }
        }
        match file.aims.get(MOST_AIMS) {
            Some(aim) => Err(source.error_at(&aim.name, format!("this passes the limit of {MOST_AIMS} aims"))),
            None => Ok(file),
        }
    }

    /// Whether an aim is made of rows whose names start so.
    pub fn mentions(&self, source: &Source, start: &str) -> bool {
        let terms = self.aims.iter().flat_map(|aim| aim.most.iter().chain(&aim.least));
        terms.flat_map(|terms| weights(source, terms)).flatten().any(|(name, _)| name.starts_with(start))
    }

    /// Gives the model a free central row for each aim, in place of its objective and its other free central rows.
    pub fn study(&self, source: &Source, model: &mut Divided) -> Result<Study> {
        let read_levels = |file: &Spanned<String>| {
            let path = source.path().with_file_name("").join(file.get_ref());
            let Official::Levels(plans) = official_plan::read(&path, &model.centre, Some(model))? else {
                return Err(source.error_at(file, "to be measured, the official plan must give levels, not quotas"));
            };
            Ok(plans)
        };
        let official_plan = self.official_plan.as_ref().map(read_levels).transpose()?;
        let mut study =
            Study { aims: self.add_aims(source, model)?, variants: Vec::new(), sweeps: Vec::new(), official_plan };
        let official = study.official_values(model);
        let context = Context { source, aims: &study.aims, centre: &model.centre.lp, official };
        let mut seen: Vec<String> = RESERVED.map(str::to_owned).into();
        for policy in &self.variants {
            if policy.against.is_some() || policy.steps.is_some() {
                return Err(source.error_at(&policy.name, "`against` and `steps` belong in a [[sweep]]"));
            }
            check_name(source, &policy.name, &mut seen)?;
            study.variants.push(context.variant(policy)?);
        }
        for policy in &self.sweeps {
            let sweep = context.sweep(policy)?;
            (0..sweep.steps).try_for_each(|step| {
                check_name(source, &Spanned::new(policy.name.span(), sweep.point_name(step)), &mut seen)
            })?;
            study.sweeps.push(sweep);
        }
        Ok(study)
    }

    fn add_aims(&self, source: &Source, model: &mut Divided) -> Result<Vec<Aim>> {
        let constant: f64 = model.owners().map(|(_, lp)| lp.constant).sum();
        let mut names: Vec<&str> =
            model.owners().flat_map(|(_, lp)| lp.constraints.iter()).chain([OBJECTIVE]).collect();
        names.sort_unstable();
        names.dedup();
        // Each aim with the weights of its rows.
        let own = Aim { name: OBJECTIVE.into(), sense: model.centre.lp.sense, constant };
        let mut aims = vec![(own, HashMap::from_iter([(OBJECTIVE.to_owned(), 1.0)]))];
        let mut seen = vec![OBJECTIVE.to_owned()];
        for AimSetting { name, most, least } in &self.aims {
            check_name(source, name, &mut seen)?;
            let (sense, terms) = match (most, least) {
                (Some(terms), None) => (Sense::Maximise, terms),
                (None, Some(terms)) => (Sense::Minimise, terms),
                _ => return Err(source.error_at(name, format!("the aim `{name}` needs either `most` or `least`"))),
            };
            let mut rows: HashMap<String, f64> = HashMap::default();
            for (pattern, weight) in weights(source, terms)? {
                let found = matching(source, terms.span(), "row", pattern, &names)?.into_iter().map(|at| names[at]);
                for row in found.filter(|&row| row != OBJECTIVE || pattern == OBJECTIVE) {
                    *rows.entry(row.to_owned()).or_default() += weight;
                }
            }
            let aim =
                Aim { name: name.get_ref().clone(), sense, constant: constant * rows.get(OBJECTIVE).unwrap_or(&0.0) };
            if aims.iter().any(|(other, _)| other.row() == aim.row()) || names.contains(&aim.row().as_str()) {
                return Err(source.error_at(name, format!("the name `{name}` is taken")));
            }
            aims.push((aim, rows));
        }
        for lp in model.sectors.iter_mut().map(|sector| &mut sector.lp).chain([&mut model.centre.lp]) {
            for (aim, rows) in &aims {
                let weight = |row: &str| rows.get(row).copied().unwrap_or(0.0);
                let by_row: Vec<f64> =
                    lp.constraints.iter().map(|row| if row == OBJECTIVE { 0.0 } else { weight(row) }).collect();
                let coefficient =
                    |column| lp.matrix.column_dot(column, &by_row) + weight(OBJECTIVE) * lp.objective[column];
                lp.push_free_row(&aim.row(), &(0..lp.bounds.len()).map(coefficient).collect::<Vec<_>>());
            }
            lp.objective.fill(0.0);
            lp.constant = 0.0;
        }
        let centre = &model.centre.lp;
        let first_aim = centre.sides.len() - aims.len();
        let kept: Vec<usize> =
            (0..centre.sides.len()).filter(|&row| row >= first_aim || !centre.sides[row].is_free()).collect();
        model.centre = model.centre.part(&kept, &Vec::from_iter(0..centre.bounds.len()));
        Ok(aims.into_iter().map(|(aim, _)| aim).collect())
    }
}

impl Policy {
    fn steps(&self) -> usize {
        self.steps.as_ref().map_or(if self.against.is_some() { DEFAULT_STEPS } else { 1 }, |steps| *steps.get_ref())
    }
}

impl Context<'_> {
    fn aim<T>(&self, name: &str, place: &Spanned<T>) -> Result<usize> {
        let names = || self.aims.iter().map(|aim| aim.name.as_str());
        names().position(|known| known == name).ok_or_else(|| {
            let error = self.source.error_at(place, format!("there is no aim `{name}`"));
            error.hint("define it as an [[aim]], with `most` or `least`").suggest(name, names())
        })
    }

    fn sweep(&self, policy: &Policy) -> Result<Sweep> {
        let refusal = |cause: &str| self.source.error_at(&policy.name, format!("the sweep `{}` {cause}", policy.name));
        let against = policy.against.as_ref().ok_or_else(|| refusal("needs `against`, the second aim"))?;
        let start = self.variant(policy)?;
        let sweep = Sweep { start, other_aim: self.aim(against.get_ref(), against)?, steps: policy.steps() };
        match sweep.start.weights[sweep.other_aim] {
            _ if sweep.steps < 2 => Err(refusal("needs at least 2 steps")),
            0.0 => Ok(sweep),
            _ => Err(refusal("sets an aim against itself")),
        }
    }

    fn variant(&self, policy: &Policy) -> Result<Variant> {
        let mut by_aim = vec![0.0; self.aims.len()];
        by_aim[0] = f64::from(policy.aim.is_none());
        if let Some(terms) = &policy.aim {
            for (name, weight) in weights(self.source, terms)? {
                by_aim[self.aim(name, terms)?] += weight;
            }
            if by_aim.iter().any(|&weight| weight < 0.0) || by_aim.iter().all(|&weight| weight == 0.0) {
                return Err(self.source.error_at(terms, "weights must be positive; each aim has its own direction"));
            }
        }
        let mut sides: BTreeMap<usize, Interval> = BTreeMap::new();
        let kinds = [(&policy.at_least, true, false), (&policy.at_most, false, true), (&policy.equals, true, true)];
        for (limits, lower, upper) in kinds {
            for (name, value) in limits {
                for (row, limit) in self.limits(name, value, upper)? {
                    let old = sides.entry(row).or_insert(self.centre.sides[row]);
                    *old = Interval::new(if lower { limit } else { old.lower }, if upper { limit } else { old.upper });
                }
            }
        }
        let sides = Vec::from_iter(sides.into_iter().map(|(row, new)| (self.centre.constraints[row].to_owned(), new)));
        if let Some((row, _)) = sides.iter().find(|(_, sides)| sides.lower > sides.upper) {
            let cause = format!("in `{}`, the lower limit of `{row}` lies above its upper one", policy.name);
            return Err(self.source.error_at(&policy.name, cause).hint("`equals` moves both"));
        }
        Ok(Variant { name: policy.name.get_ref().clone(), weights: by_aim, sides })
    }

    /// The rows that `name` stands for, each with its new limit.
    fn limits(&self, name: &Spanned<String>, value: &Spanned<Value>, upper: bool) -> Result<Vec<(usize, f64)>> {
        let first_aim = self.centre.sides.len() - self.aims.len();
        if let Some(aim) = self.aims.iter().position(|aim| aim.name == *name.get_ref()) {
            let base = self.official.as_ref().map(|values| values[aim]);
            let base = base.ok_or("is relative to the official plan, and there is no `official_plan`");
            return Ok(vec![(first_aim + aim, self.figure(value, base)? - self.aims[aim].constant)]);
        }
        if value.get_ref().as_str() == Some(OFFICIAL) {
            let cause = format!("`{OFFICIAL}` is a limit for an aim, and there is no aim `{name}`");
            return Err(self.source.error_at(name, cause));
        }
        let rows: Vec<&str> = self.centre.constraints.iter().take(first_aim).collect();
        let limit = |row: usize| {
            let base = if upper { self.centre.sides[row].upper } else { self.centre.sides[row].lower };
            let base = base.is_finite().then_some(base);
            Ok((row, self.figure(value, base.ok_or("is relative, and the constraint has no limit on that side"))?))
        };
        let found = matching(self.source, name.span(), "aim or central constraint", name.get_ref(), &rows)?;
        found.into_iter().map(limit).collect()
    }

    /// A number, or a text like "+2%" or "official" that refers to `base`.
    fn figure(&self, value: &Spanned<Value>, base: Result<f64, &str>) -> Result<f64> {
        let refusal = |cause: &str| self.source.error_at(value, format!("this limit {cause}"));
        let percent = |text: &str| match text.trim().replace('−', "-").strip_suffix('%') {
            Some(signed) if signed.starts_with(['+', '-']) => {
                signed.trim().parse().ok().filter(|percent: &f64| percent.abs() < 1e6)
            }
            _ => (text == OFFICIAL).then_some(0.0),
        };
        match (number(value.get_ref()), value.get_ref().as_str().and_then(percent)) {
            (Some(number), _) => Ok(number),
            (_, Some(percent)) => base.map(|base| base + base.abs() * percent / 100.0).map_err(refusal),
            _ => Err(refusal("must be a number, a change like \"+2%\" or \"-5%\", or \"official\"")),
        }
    }
}
