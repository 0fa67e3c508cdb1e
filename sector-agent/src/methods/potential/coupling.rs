//! How one sector's equations meet the agent's unknowns.

use counterplan_shared::protocol::Unknowns;

/// In the sector's own numbering.
#[derive(Default)]
pub(super) struct Coupling {
    /// The shares that are ties to be eliminated, in the order of their activities.
    pub ties: Vec<usize>,
    /// For each column that stays out of the Schur complement: its column and its unit in the standard form, unless
    /// presolve has fixed it.
    pub kept: Vec<Option<(usize, f64)>>,
}

/// In the agent's numbering.
pub(super) struct Places {
    /// The row of each share.
    pub rows: Vec<usize>,
    /// The unknown of each node on the sector's border.
    pub unknowns: Vec<usize>,
    /// For each of its ties: the place among the agent's ties, and the activity.
    pub ties: Vec<(usize, usize)>,
}

impl Places {
    /// `rows` ascend. Also returns the shares that are ties. `None` if two of them have one activity.
    pub fn of(rows: Vec<usize>, all: &Unknowns, kept: usize) -> Option<(Self, Vec<usize>)> {
        let (mut unknowns, mut ties, mut shares) = (Vec::new(), Vec::new(), Vec::new());
        for (share, row) in rows.iter().enumerate() {
            match all.rows.binary_search(row) {
                Ok(unknown) => unknowns.push(unknown),
                Err(earlier) => {
                    ties.push((row - earlier, all.ties[row - earlier].1));
                    shares.push(share);
                }
            }
        }
        unknowns.extend(ties.iter().map(|tie| all.rows.len() + tie.1).chain(all.count()..all.count() + kept));
        unknowns.is_sorted_by(|a, b| a < b).then_some((Self { rows, unknowns, ties }, shares))
    }
}
