//! `economy.toml`: the periods, the aim, the trade target, and the special and terminal conditions.

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_model::formats::branches_file::BranchesSetting;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::conditions::ConditionSetting;
use super::figures::{Figure, Tables};
use super::goods::Goods;

const FORMAT: i64 = 2;
/// An investment has a variable for each start and flows in each later period, so size grows with the square.
const MOST_PERIODS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Aim {
    ForeignExchange,
    LeastManpower,
    MostConsumption,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    #[serde(rename = "format")]
    _format: Option<i64>,
    periods: Spanned<Value>,
    #[serde(default)]
    pub positive_prices: bool,
    objective: Objective,
    trade: Option<Trade>,
    terminal: Option<Terminal>,
    #[serde(default, rename = "condition")]
    pub conditions: Vec<ConditionSetting>,
    #[serde(default)]
    pub branches: BranchesSetting,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Objective {
    aim: Spanned<Aim>,
    discount_rate: Option<Spanned<f64>>,
    factor: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Trade {
    least_balance: Spanned<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Terminal {
    growth: Spanned<f64>,
}

impl Settings {
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        source.check_format(FORMAT)?;
        source.toml()
    }

    pub fn periods(&self, source: &Source) -> Result<Vec<String>, InputError> {
        let label = |value: &Value| match value {
            Value::Integer(year) => Some(year.to_string()),
            Value::String(name) if !name.trim().is_empty() => Some(name.trim().to_owned()),
            _ => None,
        };
        let periods: Option<Vec<String>> = match self.periods.get_ref() {
            Value::Integer(count) => {
                Some((1..=(*count).min(MOST_PERIODS as i64 + 1)).map(|period| period.to_string()).collect())
            }
            Value::Array(labels) => labels.iter().map(label).collect(),
            _ => None,
        };
        let valid = |periods: &Vec<String>| {
            (1..=MOST_PERIODS).contains(&periods.len())
                && (1..periods.len()).all(|at| !periods[..at].contains(&periods[at]))
        };
        let cause =
            format!("`periods` must be a number from 1 to {MOST_PERIODS}, or a list of so many different names");
        periods.filter(valid).ok_or_else(|| source.error_in_span(self.periods.span(), cause))
    }

    pub fn aim(&self, source: &Source) -> Result<Aim, InputError> {
        let cause = "with this aim imports would be free, unless the trade balance has a target";
        let hint = "add a [trade] section with `least_balance = 0`, or another figure";
        match *self.objective.aim.get_ref() {
            aim if aim == Aim::ForeignExchange || self.trade.is_some() => Ok(aim),
            _ => Err(source.error_in_span(self.objective.aim.span(), cause).hint(hint)),
        }
    }

    pub fn discount_rate(&self, source: &Source) -> Result<f64, InputError> {
        let given = self.objective.discount_rate.as_ref();
        given.map_or(Ok(0.0), |given| rate(source, given, "the discount rate", "write 0.05 for 5%"))
    }

    pub fn terminal_growth(&self, source: &Source) -> Result<Option<f64>, InputError> {
        self.terminal.as_ref().map(|end| rate(source, &end.growth, "the growth", "write 0.02 for 2%")).transpose()
    }

    pub fn saved_factor(&self, source: &Source, goods: &Goods) -> Result<usize, InputError> {
        let names = || goods.factors.iter().map(|factor| factor.name.as_str());
        let Some(name) = &self.objective.factor else {
            let unclear = *self.objective.aim.get_ref() == Aim::LeastManpower && goods.factors.len() != 1;
            let sole = names().position(|name| name == "manpower").or((!unclear).then_some(0));
            let error = || source.error_in_span(self.objective.aim.span(), "it is not clear which factor is manpower");
            return sole.ok_or_else(|| error().hint("name it with `factor = \"...\"`"));
        };
        let unknown = || source.error_in_span(name.span(), format!("factors.csv has no `{name}`"));
        names().position(|known| known == name.get_ref()).ok_or_else(|| unknown().suggest(name.get_ref(), names()))
    }

    pub fn least_trade_balance(&self, source: &Source, tables: &Tables) -> Result<Option<Figure>, InputError> {
        self.trade.as_ref().map(|trade| tables.setting(source, &trade.least_balance)).transpose()
    }
}

fn rate(source: &Source, given: &Spanned<f64>, what: &str, hint: &str) -> Result<f64, InputError> {
    let error = || source.error_in_span(given.span(), format!("{what} must be from 0 to below 1")).hint(hint);
    if (0.0..1.0).contains(given.get_ref()) { Ok(*given.get_ref()) } else { Err(error()) }
}
