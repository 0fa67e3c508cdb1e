//! A model that has been opened.

use counterplan_economics::Economy;
use counterplan_model::divided::Divided;
use counterplan_model::shares::{overview, share_sizes};
use counterplan_model::{Interval, Names};
use counterplan_numerics::cost::Size;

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
        let (Divided { centre, sectors }, parts) = (&self.divided, || self.divided.owners().map(|(_, lp)| lp));
        let ends = |limits: &Interval| [limits.lower, limits.upper];
        tracing::info!("the model has {size}");
        tracing::info!(
            "coefficient ranges: matrix {}, objective {}, bounds {}, right-hand sides {}",
            range(parts().flat_map(|lp| lp.matrix.parts().2).copied()),
            range(parts().flat_map(|lp| &lp.objective).copied()),
            range(parts().flat_map(|lp| &lp.bounds).flat_map(ends)),
            range(parts().flat_map(|lp| &lp.sides).flat_map(ends)),
        );
        if self.has_owners_files {
            let rows = centre.lp.constraints.positions();
            let sizes =
                sectors.iter().map(|sector| (&*sector.name, share_sizes(&sector.lp, |name| rows.get(name).copied())));
            overview(&centre.lp.constraints, &Vec::from_iter(sizes)).iter().for_each(|line| tracing::info!("{line}"));
        }
    }
}

/// Of the absolute values that are finite and not zero.
fn range(values: impl Iterator<Item = f64>) -> String {
    let sizes = values.map(f64::abs).filter(|size| size.is_normal());
    let (least, most) = sizes.fold((f64::MAX, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    if most > 0.0 { format!("[{least:.0e}, {most:.0e}]") } else { "none".into() }
}
