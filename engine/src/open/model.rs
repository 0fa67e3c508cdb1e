//! A model that has been opened.

use counterplan_economics::Economy;
use counterplan_model::Names;
use counterplan_model::divided::Divided;

pub struct Model {
    pub divided: Divided,
    pub economy: Option<Economy>,
    /// The rows of an LP file that constrain nothing, and are in no part of `divided`.
    pub free_rows: Names,
    /// Whether each sector came from a file of its own.
    pub has_owners_files: bool,
    /// The division, if a search has found it.
    pub(crate) searched: Option<counterplan_proto::stored::Division>,
}

impl Model {
    pub(super) fn bare(divided: Divided) -> Self {
        Self { divided, economy: None, free_rows: Names::default(), has_owners_files: false, searched: None }
    }
}
