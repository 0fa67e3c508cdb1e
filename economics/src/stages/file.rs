//! The TOML file of a chain of stages.

use std::collections::BTreeMap;
use std::ops::Range;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_model::formats::terms::number;
use counterplan_model::tolerance::PRINTED_PROBABILITIES;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::chain::{Chain, Constraint, Figure, Outcome, State, Terms, Utility, Variable};

const FORMAT: i64 = 1;
const MOST_STAGES: usize = 1_000;
const MOST_VARIABLES: usize = 5_000;
/// Each pair of a stage and an outcome has its own LP in memory.
const MOST_SITUATIONS: usize = 10_000;

type Setting = Option<Spanned<Value>>;
type Named = BTreeMap<Spanned<String>, Spanned<Value>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<i64>,
    stages: Spanned<usize>,
    discount_rate: Option<Spanned<f64>>,
    #[serde(default)]
    parameters: Named,
    #[serde(default)]
    state: Vec<StateSetting>,
    #[serde(default)]
    decision: Vec<DecisionSetting>,
    #[serde(default)]
    constraint: Vec<ConstraintSetting>,
    #[serde(default)]
    outcome: Vec<OutcomeSetting>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StateSetting {
    name: Spanned<String>,
    initial: Spanned<Value>,
    next: Named,
    inflow: Setting,
    at_least: Setting,
    at_most: Setting,
    utility: Setting,
    terminal: Setting,
    terminal_at_least: Setting,
    terminal_at_most: Setting,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DecisionSetting {
    name: Spanned<String>,
    at_least: Setting,
    at_most: Setting,
    utility: Setting,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConstraintSetting {
    name: Spanned<String>,
    terms: Named,
    at_least: Setting,
    at_most: Setting,
    equals: Setting,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OutcomeSetting {
    name: Spanned<String>,
    probability: Spanned<f64>,
    #[serde(default)]
    set: Named,
}

struct Reader<'a> {
    source: &'a Source,
    stages: usize,
    parameters: Vec<&'a str>,
    variables: Vec<&'a str>,
    /// The parameters that are negative at some stage or in some outcome.
    negative: Vec<bool>,
}

impl Chain {
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        source.check_format(FORMAT)?;
        let file: File = source.toml()?;
        let stages = *file.stages.get_ref();
        if !(1..=MOST_STAGES).contains(&stages) || stages * file.outcome.len() > MOST_SITUATIONS {
            let cause =
                format!("there must be 1 to {MOST_STAGES} stages, and at most {MOST_SITUATIONS} stages times outcomes");
            return Err(source.error_in_span(file.stages.span(), cause));
        }
        if file.state.is_empty() || file.state.len() + file.decision.len() > MOST_VARIABLES {
            let cause = format!("there must be a [[state]], and at most {MOST_VARIABLES} states and decisions");
            return Err(source.error_at_end(cause));
        }
        let names =
            || file.state.iter().map(|state| &state.name).chain(file.decision.iter().map(|decision| &decision.name));
        refuse_repeats(source, names())?;
        refuse_repeats(source, file.constraint.iter().map(|constraint| &constraint.name))?;
        refuse_repeats(source, file.outcome.iter().map(|outcome| &outcome.name))?;
        let mut reader = Reader {
            source,
            stages,
            parameters: file.parameters.keys().map(|name| name.get_ref().as_str()).collect(),
            variables: names().map(|name| name.get_ref().as_str()).collect(),
            negative: Vec::new(),
        };
        let parameters = file.parameters.values().map(|value| reader.series(value.get_ref(), value.span()));
        let parameters = parameters.collect::<Result<Vec<_>, _>>()?;
        let outcomes = reader.outcomes(&file.outcome)?;
        let values_of = |at: usize| {
            outcomes.iter().flat_map(move |outcome| outcome.values[at].iter().flatten()).chain(&parameters[at])
        };
        reader.negative = (0..parameters.len()).map(|at| values_of(at).any(|&value| value < 0.0)).collect();
        let discount = match &file.discount_rate {
            Some(rate) if !(0.0..=10.0).contains(rate.get_ref()) => {
                return Err(source.error_in_span(rate.span(), "the rate must be from 0 to 10"));
            }
            rate => 1.0 / (1.0 + rate.as_ref().map_or(0.0, |rate| *rate.get_ref())),
        };
        let states = file.state.iter().map(|state| (&state.name, &state.at_least, &state.at_most, &state.utility));
        let decisions = file.decision.iter().map(|one| (&one.name, &one.at_least, &one.at_most, &one.utility));
        let variable = |(name, lower, upper, utility): (&Spanned<String>, _, _, _)| {
            let bounds = [reader.limit(lower, 0.0)?, reader.limit(upper, f64::INFINITY)?];
            Ok(Variable { name: name.get_ref().clone(), bounds, utility: reader.utility(utility)? })
        };
        Ok(Self {
            stages,
            discount,
            variables: states.chain(decisions).map(variable).collect::<Result<_, InputError>>()?,
            states: file.state.iter().map(|state| reader.state(state)).collect::<Result<_, _>>()?,
            constraints: file.constraint.iter().map(|one| reader.constraint(one)).collect::<Result<_, _>>()?,
            parameters,
            outcomes,
        })
    }
}

fn refuse_repeats<'a>(source: &Source, mut names: impl Iterator<Item = &'a Spanned<String>>) -> Result<(), InputError> {
    let mut seen = std::collections::HashSet::new();
    match names.find(|name| name.get_ref().trim().is_empty() || !seen.insert(name.get_ref())) {
        Some(name) => Err(source.error_in_span(name.span(), format!("the name `{name}` is empty or taken"))),
        None => Ok(()),
    }
}

impl Reader<'_> {
    fn position(&self, noun: &str, known: &[&str], name: &str, span: Range<usize>) -> Result<usize, InputError> {
        let unknown = || {
            self.source.error_in_span(span, format!("there is no {noun} `{name}`")).suggest(name, known.iter().copied())
        };
        known.iter().position(|known| *known == name).ok_or_else(unknown)
    }

    fn number(&self, value: &Spanned<Value>) -> Result<f64, InputError> {
        number(value.get_ref()).ok_or_else(|| self.source.error_in_span(value.span(), "expected a finite number"))
    }

    fn series(&self, value: &Value, span: Range<usize>) -> Result<Vec<f64>, InputError> {
        let values = match value {
            Value::Array(values) if values.len() == self.stages => values.iter().map(number).collect(),
            other => number(other).map(|value| vec![value]),
        };
        let cause = || format!("expected a finite number, or a list of {}, one for each stage", self.stages);
        values.ok_or_else(|| self.source.error_in_span(span, cause()))
    }

    fn figure(&self, value: &Value, span: Range<usize>) -> Result<Figure, InputError> {
        let Some(name) = value.as_str() else { return self.series(value, span).map(Figure::Given) };
        let (sign, name) = name.strip_prefix('-').map_or((1.0, name), |name| (-1.0, name.trim()));
        Ok(Figure::Parameter { at: self.position("parameter", &self.parameters, name, span)?, sign })
    }

    /// An infinite one on the open side means none.
    fn limit(&self, setting: &Setting, default: f64) -> Result<Figure, InputError> {
        let none = if default > 0.0 { f64::INFINITY } else { f64::NEG_INFINITY };
        match setting {
            Some(value) if value.get_ref().as_float() == Some(none) => Ok(Figure::Given(vec![none])),
            Some(value) => self.figure(value.get_ref(), value.span()),
            None => Ok(Figure::Given(vec![default])),
        }
    }

    fn terms(&self, terms: &Named) -> Result<Terms, InputError> {
        let term = |(name, value): (&Spanned<String>, &Spanned<Value>)| {
            let variable = self.position("state or decision", &self.variables, name.get_ref(), name.span())?;
            Ok((variable, self.figure(value.get_ref(), value.span())?))
        };
        terms.iter().map(term).collect()
    }

    fn utility(&self, setting: &Setting) -> Result<Utility, InputError> {
        let Some(setting) = setting else { return Ok(Utility::default()) };
        let (span, refusal) = (setting.span(), |cause: &str| self.source.error_in_span(setting.span(), cause));
        let Some(table) = setting.get_ref().as_table() else {
            let weight = Some(self.figure(setting.get_ref(), span)?);
            return Ok(Utility { slopes: vec![1.0], breaks: Vec::new(), weight });
        };
        for key in table.keys() {
            self.position("key", &["slopes", "breaks", "weight"], key, span.clone())?;
        }
        let numbers =
            |key: &str| table.get(key).map_or(Some(Vec::new()), |list| list.as_array()?.iter().map(number).collect());
        let lists =
            numbers("slopes").zip(numbers("breaks")).filter(|(slopes, breaks)| slopes.len() == breaks.len() + 1);
        let cause = "`slopes` and `breaks` are lists of numbers, and there is one more slope than breaks";
        let (slopes, breaks) = lists.ok_or_else(|| refusal(cause))?;
        if !breaks.is_sorted_by(|a, b| a < b) {
            return Err(refusal("the breaks must rise"));
        }
        let weight = table.get("weight").map(|weight| self.figure(weight, span)).transpose()?;
        let turns_over = match &weight {
            Some(Figure::Given(values)) => values.iter().any(|&value| value < 0.0),
            Some(Figure::Parameter { at, sign }) => self.negative[*at] || *sign < 0.0,
            None => false,
        };
        if !slopes.is_sorted_by(|a, b| a >= b) || turns_over && !breaks.is_empty() {
            return Err(refusal("this utility is not concave")
                .hint("the slopes must not rise, and the weight must not be negative"));
        }
        Ok(Utility { slopes, breaks, weight })
    }

    fn state(&self, state: &StateSetting) -> Result<State, InputError> {
        let end = |setting: &Setting, none: f64| setting.as_ref().map_or(Ok(none), |value| self.number(value));
        let inflow = state.inflow.as_ref().map(|value| self.figure(value.get_ref(), value.span()));
        Ok(State {
            initial: self.number(&state.initial)?,
            next: self.terms(&state.next)?,
            inflow: inflow.transpose()?.unwrap_or(Figure::Given(vec![0.0])),
            terminal: self.utility(&state.terminal)?,
            terminal_bounds: [
                end(&state.terminal_at_least, f64::NEG_INFINITY)?,
                end(&state.terminal_at_most, f64::INFINITY)?,
            ],
        })
    }

    fn constraint(&self, constraint: &ConstraintSetting) -> Result<Constraint, InputError> {
        let ConstraintSetting { name, terms, at_least, at_most, equals } = constraint;
        let (lower, upper) = match (at_least.is_some() || at_most.is_some(), equals) {
            (true, None) => (at_least, at_most),
            (false, Some(value)) => (equals, self.figure(value.get_ref(), value.span()).map(|_| equals)?),
            _ => {
                let cause = format!("`{name}` needs `at_least`, `at_most` or both, or else `equals`");
                return Err(self.source.error_in_span(name.span(), cause));
            }
        };
        let sides = [self.limit(lower, f64::NEG_INFINITY)?, self.limit(upper, f64::INFINITY)?];
        Ok(Constraint { name: name.get_ref().clone(), terms: self.terms(terms)?, sides })
    }

    fn outcomes(&self, settings: &[OutcomeSetting]) -> Result<Vec<Outcome>, InputError> {
        let total: f64 = settings.iter().map(|outcome| outcome.probability.get_ref()).sum();
        let outcome = |OutcomeSetting { name, probability, set }: &OutcomeSetting| {
            if !(*probability.get_ref() > 0.0 && (total - 1.0).abs() <= PRINTED_PROBABILITIES) {
                let cause = format!("the probabilities must be positive and add up to 1, and these give {total}");
                return Err(self.source.error_in_span(probability.span(), cause));
            }
            let mut values = vec![None; self.parameters.len()];
            for (name, value) in set {
                values[self.position("parameter", &self.parameters, name.get_ref(), name.span())?] =
                    Some(self.series(value.get_ref(), value.span())?);
            }
            Ok(Outcome { name: name.get_ref().clone(), probability: probability.get_ref() / total, values })
        };
        settings.iter().map(outcome).collect()
    }
}
