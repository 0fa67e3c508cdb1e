//! Special sector conditions (2.7): limits on a weighted sum of one sector's activities.

use std::collections::BTreeMap;

use counterplan_model::formats::Source;
use counterplan_model::{InputError, Interval};
use serde::Deserialize;
use toml::{Spanned, Value};

use super::activities::Activity;
use super::figures::{Figure, Tables};
use super::goods::Goods;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ConditionSetting {
    name: Spanned<String>,
    terms: BTreeMap<Spanned<String>, Spanned<Value>>,
    at_least: Option<Spanned<Value>>,
    at_most: Option<Spanned<Value>>,
    #[serde(default)]
    over: Span,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Span {
    /// A row for each period, in which an investment counts by its output.
    #[default]
    EachPeriod,
    /// One row that sums all periods, in which an investment counts by the capacity started.
    Plan,
}

pub(super) struct Condition {
    pub name: String,
    pub sector: usize,
    pub over: Span,
    /// (activity, weight).
    pub terms: Vec<(usize, Figure)>,
    /// By period, or one for the plan.
    pub sides: Vec<Interval>,
}

pub(super) fn resolve(
    source: &Source,
    settings: &[ConditionSetting],
    tables: &Tables,
    goods: &Goods,
    activities: &[Activity],
) -> Result<Vec<Condition>, InputError> {
    let positions: BTreeMap<&str, usize> = activities.iter().map(|activity| activity.name.as_str()).zip(0..).collect();
    let mut conditions: Vec<Condition> = Vec::new();
    for setting in settings {
        let refusal = |cause: &str| {
            source.error_in_span(setting.name.span(), format!("the condition `{}` {cause}", setting.name))
        };
        let term = |(name, weight): (&Spanned<String>, _)| {
            let unknown = || source.error_in_span(name.span(), format!("activities.csv has no `{name}`"));
            let activity = positions.get(name.get_ref().as_str());
            let activity = activity.ok_or_else(|| unknown().suggest(name.get_ref(), positions.keys().copied()))?;
            Ok((*activity, tables.setting(source, weight)?))
        };
        let terms = setting.terms.iter().map(term).collect::<Result<Vec<_>, InputError>>()?;
        let mut sectors = terms.iter().map(|&(activity, _)| goods.products[activities[activity].product].sector);
        let sector = sectors.next().ok_or_else(|| refusal("has no terms"))?;
        if let Some(other) = sectors.find(|&other| other != sector) {
            let error = refusal(&format!("spans the sectors {} and {}", goods.sectors[sector], goods.sectors[other]));
            return Err(error.hint("a limit that binds several sectors is a primary factor: put it in factors.csv"));
        }
        if conditions.iter().any(|earlier| earlier.sector == sector && earlier.name == *setting.name.get_ref()) {
            return Err(refusal("comes twice in its sector"));
        }
        let limit = |limit: &Option<Spanned<Value>>, none| {
            limit.as_ref().map_or(Ok(Figure::Constant(none)), |limit| tables.setting(source, limit))
        };
        let (lower, upper) = (limit(&setting.at_least, f64::NEG_INFINITY)?, limit(&setting.at_most, f64::INFINITY)?);
        let rows = match (setting.over, &lower, &upper) {
            (Span::EachPeriod, ..) => tables.periods.len(),
            (Span::Plan, Figure::Constant(_), Figure::Constant(_)) => 1,
            (Span::Plan, ..) => return Err(refusal("covers the whole plan, so its limit is one number")),
        };
        let sides: Vec<_> = (0..rows).map(|period| Interval::new(lower.at(period), upper.at(period))).collect();
        if sides.iter().any(|sides| sides.is_free() || sides.lower > sides.upper) {
            return Err(refusal("needs `at_most`, `at_least`, or both in that order of size"));
        }
        conditions.push(Condition { name: setting.name.get_ref().clone(), sector, over: setting.over, terms, sides });
    }
    Ok(conditions)
}
