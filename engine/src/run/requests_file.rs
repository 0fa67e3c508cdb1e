//! The proposals that a planner asks for by name: Kornai's viewpoints A and B (1969, section 2.3).

use counterplan_centre::{OFFICIAL_PLAN, SECTOR_OPTIMUM};
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::Source;
use counterplan_model::formats::terms::{Terms, check_name, matching, weights};
use counterplan_model::{InputError, limits};
use counterplan_proto::stored::{Request, RequestTerm};
use counterplan_shared::protocol::{Relation, relation};
use serde::Deserialize;
use toml::Spanned;

const FORMAT: i64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RequestsFile {
    #[serde(rename = "format")]
    _format: Option<i64>,
    #[serde(rename = "proposal")]
    proposals: Vec<Setting>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Setting {
    name: Spanned<String>,
    sectors: Option<Terms>,
    tighter: Option<Terms>,
    wider: Option<Terms>,
    least_use: Option<Terms>,
    charge: Option<Terms>,
    steps: Option<Spanned<usize>>,
}

/// A series comes as one request for each step.
pub fn parse(source: &Source, centre: &CentreModel) -> Result<Vec<Request>, InputError> {
    source.check_format(FORMAT)?;
    let (mut requests, mut seen) = (Vec::new(), vec![OFFICIAL_PLAN.to_owned(), SECTOR_OPTIMUM.to_owned()]);
    for setting in source.toml::<RequestsFile>()?.proposals {
        check_name(source, &setting.name, &mut seen)?;
        let (whole, steps) =
            (setting.request(source, centre)?, setting.steps.as_ref().map_or(1, |steps| *steps.get_ref()));
        if steps == 0 || steps > limits::VARIANTS - requests.len() {
            let cause = format!("a file has at most {} proposals, and a series at least 1 step", limits::VARIANTS);
            return Err(source.error_in_span(setting.steps.map_or(setting.name.span(), |steps| steps.span()), cause));
        }
        requests.extend((1..=steps).map(|step| {
            let share = step as f64 / steps as f64;
            let mut terms = whole.terms.clone();
            for term in &mut terms {
                term.widening *= share;
                term.charge *= share;
            }
            let name = if steps == 1 { whole.name.clone() } else { format!("{} ({step} of {steps})", whole.name) };
            Request { name, terms, ..whole.clone() }
        }));
    }
    Ok(requests)
}

impl Setting {
    fn request(&self, source: &Source, centre: &CentreModel) -> Result<Request, InputError> {
        let refusal =
            |cause: &str| Err(source.error_in_span(self.name.span(), format!("the proposal `{}` {cause}", self.name)));
        let resolve = |given: &Option<Terms>, noun, names: &[&str]| {
            let Some(terms) = given else { return Ok(Vec::new()) };
            let mut found = Vec::new();
            for (pattern, weight) in weights(source, terms)? {
                found.extend(matching(source, terms.span(), noun, pattern, names)?.into_iter().map(|at| (at, weight)));
            }
            Ok::<_, InputError>(found)
        };
        if [&self.tighter, &self.wider].into_iter().flatten().any(|terms| !terms.get_ref().is_table()) {
            return refusal("must say by what share, like tighter = { \"timber\" = 0.1 }");
        }
        if self.least_use.is_some() && self.charge.is_some() {
            return refusal("has both `least_use`, which replaces the objective, and `charge`, which adds to it");
        }
        let (rows, mut terms) = (Vec::from_iter(centre.lp.constraints.iter()), Vec::new());
        for (given, widening, charge) in
            [(&self.tighter, -1.0, 0.0), (&self.wider, 1.0, 0.0), (&self.least_use, 0.0, 1.0), (&self.charge, 0.0, 1.0)]
        {
            for (row, weight) in resolve(given, "central constraint", &rows)? {
                // Where supply counts positive, as in a balance, use counts negative.
                let sign = if relation(centre.lp.sides[row]) == Relation::AtLeast { -1.0 } else { 1.0 };
                let (widening, charge) = (widening * weight, sign * charge * weight);
                terms.push(RequestTerm { constraint: row as u64, widening, charge });
            }
        }
        if terms.is_empty() {
            return refusal("needs `tighter`, `wider`, `least_use` or `charge`");
        }
        let members = Vec::from_iter(centre.sectors.iter().map(String::as_str));
        let sectors = resolve(&self.sectors, "sector or branch directly below the centre called", &members)?;
        Ok(Request {
            name: self.name.get_ref().clone(),
            sectors: sectors.into_iter().map(|(at, _)| members[at].to_owned()).collect(),
            objective_weight: f64::from(self.least_use.is_none()),
            terms,
        })
    }
}
