//! The programs that the sector has worked out under its latest quotas. They are proposals in Kornai's sense (1969), and
//! the centre is told only of those that are best at its prices.

use std::collections::VecDeque;

use counterplan_shared::pool::{Pool, StoredProposal, entries};
use counterplan_shared::protocol::{Prices, Proposals};

use crate::methods::proposals::Priced;
use crate::program::Program;
use crate::proposal;

/// The most programs that are remembered, and the most levels in all of them.
const MOST_PROGRAMS: usize = 256;
const MOST_LEVELS: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct Played {
    programs: VecDeque<StoredProposal>,
    levels: usize,
}

impl Played {
    pub fn note(&mut self, levels: &[f64]) {
        while self.programs.len() >= MOST_PROGRAMS || self.levels > MOST_LEVELS {
            self.levels -= self.programs.pop_front().map_or(0, |oldest| oldest.levels.len());
        }
        let program = proposal::of_levels(levels, false, "");
        if self.programs.back() != Some(&program) {
            self.levels += program.levels.len();
            self.programs.push_back(program);
        }
    }

    /// `None` if there is none that the sector's own constraints allow.
    pub fn propose(&mut self, program: &Program, directive: &Prices, pool: &mut Pool) -> Option<Proposals> {
        let returns = Priced::new(program, directive.objective_weight, &directive.prices).returns;
        let mut ranked: Vec<(f64, &StoredProposal)> =
            self.programs.iter().map(|one| (proposal::earning(&returns, one), one)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let within_bounds = |(_, played): (f64, &StoredProposal)| {
            let levels = entries(played).map(|(column, level)| program.bounds[column].nearest(level)).collect();
            StoredProposal { levels, ..played.clone() }
        };
        let best = ranked.into_iter().map(within_bounds).find(|played| program.allows(played))?;
        pool.forget(&directive.forget);
        let proposals = vec![proposal::summary(program, pool.keep(best))];
        Some(Proposals { proposals, slack: f64::INFINITY, boxed_out: 0.0 })
    }
}
