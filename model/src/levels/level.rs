//! The centre or a branch, with all that is below it.

use crate::divided::{CentreModel, Sector};

#[derive(Debug, Clone, PartialEq)]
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

    /// The sectors at any depth.
    pub fn all_sectors(&self) -> impl Iterator<Item = &Sector> {
        self.all().into_iter().flat_map(|level| &level.sectors)
    }
}
