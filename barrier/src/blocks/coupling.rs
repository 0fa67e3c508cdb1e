//! How one block's equations meet the unknowns of the border.

/// The border of blocks that eliminate some of their linking rows, the ties.
#[derive(Default)]
pub struct Unknowns {
    /// The rows that are no ties. They are the first unknowns, and the shared activities follow.
    pub rows: Vec<usize>,
    pub activities: usize,
    /// The row of each tie, and its activity.
    pub ties: Vec<(usize, usize)>,
}

impl Unknowns {
    /// `None` unless `tie_activities` is empty, or is by row and counts the activities in their order.
    pub fn of(tie_activities: &[u32], rows: usize) -> Option<Self> {
        let ties = tie_activities.iter().enumerate().filter(|(_, number)| **number > 0);
        let ties: Vec<(usize, usize)> = ties.map(|(row, &number)| (row, number as usize - 1)).collect();
        let counted = |count: usize, tie: &(usize, usize)| (tie.1 + 1 == count || tie.1 == count).then_some(tie.1 + 1);
        let activities = ties.iter().try_fold(0, counted).filter(|_| [0, rows].contains(&tie_activities.len()))?;
        let rows = (0..rows).filter(|&row| tie_activities.get(row).is_none_or(|&number| number == 0)).collect();
        Some(Self { rows, activities, ties })
    }

    /// With no ties.
    pub fn plain(rows: usize) -> Self {
        Self { rows: (0..rows).collect(), ..Self::default() }
    }

    pub fn count(&self) -> usize {
        self.rows.len() + self.activities
    }
}

/// In the block's own numbering.
#[derive(Default)]
pub(super) struct Coupling {
    /// The shares that are ties to be eliminated, in the order of their activities.
    pub ties: Vec<usize>,
    /// For each column that stays out of the Schur complement: its column and its unit in the standard form, unless
    /// presolve has fixed it.
    pub kept: Vec<Option<(usize, f64)>>,
}

/// In the numbering of all blocks together.
pub(super) struct Places {
    /// The row of each share.
    pub rows: Vec<usize>,
    /// The unknown of each node on the block's border.
    pub unknowns: Vec<usize>,
    /// For each of its ties: the place among all ties, and the activity.
    pub ties: Vec<(usize, usize)>,
}

impl Places {
    /// `rows` ascend. Also returns the shares that are ties. No two of those may have one activity.
    pub fn of(rows: Vec<usize>, all: &Unknowns, kept: usize) -> (Self, Vec<usize>) {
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
        (Self { rows, unknowns, ties }, shares)
    }
}
