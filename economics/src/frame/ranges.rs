//! The values that a figure in `frame.toml` may have, as deserializers.

use counterplan_model::limits;
use serde::{Deserialize, Deserializer, de};

pub(super) const LAG_RULE: &str = "a whole number of years, from 0 to 100";

pub(super) fn is_lag(years: f64) -> bool {
    (0.0..=100.0).contains(&years) && years.fract() == 0.0
}

fn checked<'de, D: Deserializer<'de>>(
    input: D,
    is_valid: fn(f64) -> bool,
    rule: &str,
) -> Result<Option<f64>, D::Error> {
    match f64::deserialize(input)? {
        value if is_valid(value) && value.abs() < limits::INFINITE => Ok(Some(value)),
        _ => Err(de::Error::custom(format!("this must be {rule}"))),
    }
}

pub(super) fn finite<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |_| true, "a finite number")
}

pub(super) fn not_negative<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |value| value >= 0.0, "zero or more")
}

pub(super) fn positive<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |value| value > 0.0, "more than zero")
}

pub(super) fn whole<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, is_lag, LAG_RULE)
}

pub(super) fn rate<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    checked(input, |value| value.abs() < 1.0, "a share between -1 and 1, like 0.01").map(Option::unwrap_or_default)
}
