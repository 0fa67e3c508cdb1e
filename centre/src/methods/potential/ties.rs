//! Shared activities at their true cost.
//!
//! Multiplied out, an activity that many sectors share would link all of its ties in the matrix. So it keeps an unknown
//! of its own, as a sector's long column does. A tie then concerns one agent alone, which eliminates it. What is left
//! has one row for each constraint and each shared activity (Rehfeldt and others, "A massively parallel interior-point
//! solver for LPs with generalized arrowhead structure", 2022).

use counterplan_model::Matrix;
use counterplan_model::divided::Tie;
use counterplan_model::lp::Lp;

/// With no more ties than this, the matrix is tiny anyway, and multiplying out saves a step in each solve.
pub(super) const FEW_TIES: usize = 256;

/// The shared activities of one level.
pub(super) struct Shared {
    /// Their positions among the level's own activities.
    pub columns: Vec<u32>,
    /// By constraint, and unscaled.
    pub entries: Matrix,
    /// The activity of each of the level's ties, which are its last constraints.
    pub of_ties: Vec<u32>,
}

impl Shared {
    /// `own` has the level's activities in all of its constraints.
    pub fn of(own: &Lp, ties: &[Tie]) -> Self {
        let mut shared = Self { columns: Vec::new(), entries: Matrix::new(own.sides.len()), of_ties: Vec::new() };
        for ties in ties.chunk_by(|a, b| a.activity == b.activity) {
            let column = ties[0].activity;
            shared.entries.push_column(own.matrix.column(column));
            shared.of_ties.extend(ties.iter().map(|_| shared.columns.len() as u32));
            shared.columns.push(column as u32);
        }
        shared
    }

    /// For an agent with these joint rows: `Open.tie_activities`, and the activities that those numbers stand for.
    pub fn among(&self, rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
        let (first_tie, mut activities) = (self.entries.rows() - self.of_ties.len(), Vec::new());
        let number = |&row: &u32| {
            let activity = (row as usize).checked_sub(first_tie).and_then(|tie| self.of_ties.get(tie));
            activities.extend(activity.filter(|&activity| activities.last() != Some(activity)));
            activity.map_or(0, |_| activities.len() as u32)
        };
        let numbers = rows.iter().map(number).collect();
        (if activities.is_empty() { Vec::new() } else { numbers }, activities)
    }
}
