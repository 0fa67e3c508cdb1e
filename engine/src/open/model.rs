//! A model that has been opened.

use counterplan_economics::Economy;
use counterplan_model::Names;
use counterplan_model::divided::Divided;
use counterplan_model::shares::{overview, share_sizes};
use counterplan_numerics::cost::Size;
use counterplan_report::inspect::Ranges;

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

    /// Logs its size and the ranges of its figures, and the shares in files that their owners have written separately.
    pub(crate) fn describe(&self, size: Size) {
        let (Divided { centre, sectors }, ranges) = (&self.divided, Ranges::of(&self.divided));
        let ranges = Vec::from_iter(ranges.in_words().map(|(name, range)| format!("{name} {range}")));
        tracing::info!("the model has {size}");
        tracing::info!("coefficient ranges: {}", ranges.join(", "));
        if self.has_owners_files {
            let rows = centre.lp.constraints.positions();
            let sizes =
                sectors.iter().map(|sector| (&*sector.name, share_sizes(&sector.lp, |name| rows.get(name).copied())));
            overview(&centre.lp.constraints, &Vec::from_iter(sizes)).iter().for_each(|line| tracing::info!("{line}"));
        }
    }
}
