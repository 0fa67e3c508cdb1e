//! The centre or a branch, with all that is below it.

use foldhash::HashMap;

use crate::Lists;
use crate::divided::{CentreModel, Sector};

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Level {
    /// The branch's, or the centre's.
    pub name: String,
    /// Its `sectors` are the names of both of the following.
    pub centre: CentreModel,
    pub sectors: Vec<Sector>,
    pub branches: Vec<Level>,
}

impl Level {
    /// This level and all below it, each before its branches.
    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.branches.iter().flat_map(Self::all)).collect()
    }

    /// For each of these constraints, the members that have a share in it, as positions in `centre.sectors`.
    pub fn sharers<'a>(&self, constraints: impl Iterator<Item = &'a str>) -> Lists {
        let rows: HashMap<&str, usize> = constraints.zip(0..).collect();
        let members: HashMap<&str, u32> = self.centre.sectors.iter().map(String::as_str).zip(0..).collect();
        let below = self.branches.iter().flat_map(|branch| branch.all_sectors().map(|sector| (&branch.name, sector)));
        let mut shares = Vec::new();
        for (member, Sector { lp, .. }) in self.sectors.iter().map(|sector| (&sector.name, sector)).chain(below) {
            shares.extend(lp.used_rows().filter_map(|name| Some((*rows.get(name)?, members[member.as_str()]))));
        }
        shares.sort_unstable();
        shares.dedup();
        Lists::grouped(rows.len(), shares.into_iter())
    }

    /// The sectors at any depth.
    pub fn all_sectors(&self) -> impl Iterator<Item = &Sector> {
        self.all().into_iter().flat_map(|level| &level.sectors)
    }
}
