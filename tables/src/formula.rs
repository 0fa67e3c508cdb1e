//! A sum of a table's lines, as a layout writes it: `11 + 12 - 13`, or `G + H + intermediate_use`.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Address;

/// Each has a figure for each sector.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operand {
    Line(Address),
    /// The column sums of the flows.
    IntermediateInputs,
    /// The row sums of the flows.
    IntermediateUse,
    /// Each industry's total in the make table.
    MakeOutput,
}

/// The operands with their signs.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub(crate) struct Formula(pub Vec<(Operand, f64)>);

impl Formula {
    pub fn of(operand: Operand) -> Self {
        Self(vec![(operand, 1.0)])
    }

    /// The line, if the formula is nothing else.
    pub fn line(&self) -> Option<Address> {
        if let [(Operand::Line(address), 1.0)] = self.0[..] { Some(address) } else { None }
    }

    /// Like `a + b - c`, with these names for the lines.
    pub fn text(&self, name: impl Fn(Address) -> String) -> String {
        let term = |&(operand, sign): &(Operand, f64)| {
            let operand = match operand {
                Operand::Line(address) => name(address),
                Operand::IntermediateInputs => "intermediate_inputs".into(),
                Operand::IntermediateUse => "intermediate_use".into(),
                Operand::MakeOutput => "make_output".into(),
            };
            format!(" {} {operand}", if sign < 0.0 { '-' } else { '+' })
        };
        String::from_iter(self.0.iter().map(term)).trim_start_matches([' ', '+']).to_owned()
    }
}

impl TryFrom<Value> for Formula {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let term = |text: &str| {
            let (text, sign) = text.strip_prefix('-').map_or((text, 1.0), |rest| (rest, -1.0));
            let operand = match text.trim() {
                "intermediate_inputs" => Operand::IntermediateInputs,
                "intermediate_use" => Operand::IntermediateUse,
                "make_output" => Operand::MakeOutput,
                line => Operand::Line(line.parse()?),
            };
            Ok((operand, sign))
        };
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned).trim().replace('-', "+-");
        text.strip_prefix('+').unwrap_or(&text).split('+').map(term).collect::<Result<_, _>>().map(Self)
    }
}

/// A row alone is written as a number, and everything else as a string.
impl From<Formula> for Value {
    fn from(formula: Formula) -> Self {
        let text = formula.text(|address| address.to_string());
        text.parse::<usize>().map_or(text.into(), Self::from)
    }
}

impl Serialize for Address {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Formula::of(Operand::Line(*self)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Formula::deserialize(deserializer)?.line().ok_or(serde::de::Error::custom("expected one row or column"))
    }
}
