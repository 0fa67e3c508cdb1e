//! Refuses a tree that is too large, before it is built.

use super::core::{Core, Target};
use crate::formats::Source;
use crate::outcome::Sample;
use crate::wording::figure;
use crate::{InputError, Result, limits};

const LIMITS: [(&str, usize); 3] =
    [("rows", limits::DIMENSION), ("columns", limits::DIMENSION), ("entries", limits::TREE_ENTRIES)];

pub(super) struct Budget<'a> {
    source: &'a Source,
    is_sample: bool,
    /// As in [`LIMITS`]: what one node of each period takes, and what is taken so far.
    of_node: Vec<[f64; 3]>,
    taken: [f64; 3],
}

impl<'a> Budget<'a> {
    pub fn new(source: &'a Source, core: &Core, mut targets: Vec<Target>, sample: Option<Sample>) -> Self {
        let size = |period: usize| {
            let (rows, columns) = (&core.rows_in[period], &core.columns_in[period]);
            let entries: usize = rows.iter().map(|&row| core.by_row.column(row as usize).len()).sum();
            // A node also walks the path to the root.
            [rows.len().max(1), columns.len(), entries + period].map(|count| count as f64)
        };
        let mut of_node: Vec<[f64; 3]> = (0..=core.last_period()).map(size).collect();
        targets.sort_unstable();
        targets.dedup();
        let is_new = |target: &Target| matches!(target, Target::Entry { .. }) && core.value(*target) == 0.0;
        targets.into_iter().filter(is_new).for_each(|target| of_node[core.period_of(target)][2] += 1.0);
        Self { source, is_sample: sample.is_some(), of_node, taken: [0.0; 3] }
    }

    pub fn allow_scenarios(&self, count: f64) -> Result {
        let cause = match count {
            f64::INFINITY => "the tree has more scenarios than can be counted".into(),
            _ if count <= limits::SECTORS as f64 => return Ok(()),
            _ => format!("the tree has {} scenarios, and the limit is {}", figure(count, 9), limits::SECTORS),
        };
        Err(self.refusal(cause))
    }

    pub fn take(&mut self, period: usize, nodes: usize) -> Result {
        self.taken.iter_mut().zip(self.of_node[period]).for_each(|(taken, each)| *taken += nodes as f64 * each);
        let passed = LIMITS.iter().zip(self.taken).find(|((_, limit), taken)| *taken > *limit as f64);
        let Some(((what, limit), _)) = passed else { return Ok(()) };
        Err(self.refusal(format!("the tree's model has more {what} than the limit of {limit}")))
    }

    fn refusal(&self, cause: String) -> InputError {
        let hint =
            if self.is_sample { "draw fewer --scenarios" } else { "--scenarios N --seed S draws a sample of it" };
        InputError::new(self.source.path(), cause).hint(hint)
    }
}
