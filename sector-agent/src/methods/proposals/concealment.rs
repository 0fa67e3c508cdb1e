//! Keeps a separate owner's proposals from showing one activity by itself.
//!
//! A ray is often one activity, such as an import, and would give the centre that column of the model exactly. In its
//! place the sector proposes a single program: its best one, plus a step along all the rays that gain. The step is as short
//! as it can be for the program to beat all that the sector has proposed before, so the master always makes progress.
//! Rays are sent once the step has outgrown every limit in the model, which is how an unbounded model is proved.

use counterplan_model::{Interval, dot};
use counterplan_shared::pool::{Pool, StoredProposal, entries};
use counterplan_shared::protocol::Prices;

use crate::program::Program;
use crate::proposal::earning;

const GROWTH: f64 = 2.0;
/// The longest step, as a multiple of the first, unless the centre says that larger levels are still ordinary.
const LONGEST: f64 = 65_536.0;
/// Where a sector can invest without limit, its best plans are rays of many activities. They show no more than a program
/// does, and steps in their place take thousands of rounds. So after so many steps such rays are sent.
const MOST_STEPS: u32 = 30;
/// A smaller share of another program would hide nothing.
const LEAST_SHARE: f64 = 1e-3;

/// Whether more than one of these activities has a return or a share. `None` if none has.
fn shows_several(program: &Program, levels: impl Iterator<Item = (usize, f64)>) -> Option<bool> {
    let mut shown = levels.filter(|&(column, level)| {
        level != 0.0 && (program.returns[column] != 0.0 || program.shares.column(column).next().is_some())
    });
    shown.next().map(|_| shown.next().is_some())
}

/// If only one activity shows in the best program, mixes an earlier proposal with others into its `levels`. The mix keeps
/// at least half of its lead over the `pool`, so only a program that the optimum needs by itself is sent in the end.
/// Returns how much less the mix earns.
pub(super) fn dilute(program: &Program, returns: &[f64], pool: &Pool, levels: &mut [f64]) -> f64 {
    if shows_several(program, levels.iter().copied().enumerate()) != Some(false) {
        return 0.0;
    }
    let best = dot(returns, levels);
    let programs = pool.all().filter(|proposal| !proposal.ray);
    let mut earlier = Vec::from_iter(programs.map(|proposal| ((best - earning(returns, proposal)).max(0.0), proposal)));
    earlier.sort_by(|a, b| a.0.total_cmp(&b.0));
    let covers = |(_, proposal): &&(f64, &StoredProposal)| {
        shows_several(program, entries(proposal)) == Some(true) && program.allows(proposal)
    };
    let Some(&(loss, cover)) = earlier.iter().find(covers) else { return 0.0 };
    let share = if loss > 0.0 { 0.5 * earlier[0].0 / loss } else { 0.5 };
    if share < LEAST_SHARE {
        return 0.0;
    }
    levels.iter_mut().for_each(|level| *level *= 1.0 - share);
    entries(cover).for_each(|(column, level)| levels[column] += share * level);
    share * loss
}

/// The length of the step.
pub(crate) struct Reach {
    first: f64,
    length: f64,
    steps: u32,
}

impl Reach {
    /// The first step is of the typical size of the sector's limits. It is a whole number, as integers need.
    pub fn new(program: &Program) -> Self {
        let limits = program.bounds.iter().chain(&program.own_sides).flat_map(|limits| [limits.lower, limits.upper]);
        let mut sizes = Vec::from_iter(limits.filter(|limit| limit.is_normal()).map(f64::abs));
        sizes.sort_by(f64::total_cmp);
        let first = sizes.get(sizes.len().saturating_sub(1) / 2).map_or(1.0, |size| size.ceil()).min(LONGEST.powi(2));
        Self { first, length: first, steps: 0 }
    }

    /// Moves `levels` along the `rays`, which all gain at these `returns`, until they beat each of the `pool`'s programs
    /// within the `bounds`. Tells whether it has. The rays that it leaves must be sent.
    pub fn step(
        &mut self,
        (program, bounds): (&Program, &[Interval]),
        (returns, directive): (&[f64], &Prices),
        rays: &mut Vec<StoredProposal>,
        pool: &Pool,
        levels: &mut [f64],
    ) -> bool {
        let has_stepped_enough = self.steps >= MOST_STEPS;
        let is_sent = |ray: &StoredProposal| has_stepped_enough && shows_several(program, entries(ray)) == Some(true);
        if rays.iter().all(is_sent) {
            return false;
        }
        if directive.widen {
            self.length *= GROWTH;
        }
        let mut direction = vec![0.0; levels.len()];
        rays.iter().filter(|ray| !is_sent(ray)).flat_map(entries).for_each(|(column, rate)| direction[column] += rate);
        let is_within = |proposal: &&StoredProposal| {
            !proposal.ray && entries(proposal).all(|(column, level)| bounds[column].distance(level) == 0.0)
        };
        let to_beat =
            pool.all().filter(is_within).map(|proposal| earning(returns, proposal)).fold(f64::NEG_INFINITY, f64::max)
                - dot(returns, levels);
        let (gain, longest) = (dot(returns, &direction), (LONGEST * self.first).max(directive.far));
        if gain <= 0.0 || program.integers.iter().any(|&column| direction[column].fract() != 0.0) {
            return false;
        }
        // The margin keeps a repeat of an earlier program from passing for progress.
        while 0.99 * self.length * gain <= to_beat && self.length <= longest {
            self.length *= GROWTH;
        }
        if self.length > longest {
            return false;
        }
        levels.iter_mut().zip(direction).for_each(|(level, rate)| *level += self.length * rate);
        rays.retain(is_sent);
        self.steps += 1;
        true
    }
}
