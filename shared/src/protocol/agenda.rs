//! What a run may ask, and what a member remembers of having been asked.

use std::collections::BTreeSet;

use counterplan_model::limits;
use serde::{Deserialize, Serialize};

/// As an agenda names the method that the centre has yet to choose.
pub const AUTO: &str = "auto";
/// The drafts that the approximation method asks for by itself. Its comparisons of prices take 16, and some are made
/// anew after a lost process.
pub const OWN_DRAFTS: u32 = 64;
pub const MOST_DRAFTS: u32 = OWN_DRAFTS + limits::VARIANTS as u32;

/// It outlasts a restart of the member. The questions are known by their hashes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Asked {
    /// Those that the questions were put to.
    pub sectors: Vec<String>,
    /// Empty until it is known.
    pub method: String,
    pub cites: BTreeSet<String>,
    pub drafts: BTreeSet<String>,
    pub opens: BTreeSet<String>,
}
