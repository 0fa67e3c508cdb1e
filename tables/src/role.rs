//! The economic meaning of a row or a column outside the flows.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Taxes,
    Imports,
    Exports,
    Income,
    Employment,
    ValueAdded,
    Surplus,
    Output,
    Investment,
    Government,
    Households,
    FinalUse,
    Unknown,
}

impl Role {
    /// Whether the parts of such a line are of the same kind.
    pub(crate) fn is_specific(self) -> bool {
        !matches!(self, Self::ValueAdded | Self::Output | Self::FinalUse | Self::Employment | Self::Unknown)
    }
}

impl std::str::FromStr for Role {
    type Err = &'static str;

    /// Accepts the roles of `--role`. The others have options of their own.
    fn from_str(word: &str) -> Result<Self, Self::Err> {
        let role = serde_json::from_value(word.into()).ok();
        role.filter(|role| !matches!(role, Self::Income | Self::Employment | Self::Output | Self::Unknown)).ok_or(
            "the roles are imports, exports, investment, households, government, final-use, taxes, surplus and \
             value-added",
        )
    }
}
