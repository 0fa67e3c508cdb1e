//! The state of the game, saved now and then so that it can be played on exactly as it would have gone.
//!
//! Where a sector's shadow prices are not unique, those that it finds depend on its solver's past. So at each
//! checkpoint every sector solves from scratch, as it would after a crash.

use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{Checkpoint, PlayStage, PlayedConstraint, Player};
use counterplan_shared::protocol::{Evaluation, Mix};

use super::Play;
use crate::monitor::Monitor;

/// A solve from scratch costs some dozens of warm ones.
const ROUNDS_BETWEEN_CHECKPOINTS: u64 = 256;

impl Play<'_, '_> {
    /// The mixes from which the sectors restart; none between checkpoints.
    pub(super) fn checkpoint_if_due(&mut self, monitor: &mut Monitor) -> Vec<Mix> {
        if monitor.rounds == 0 || !monitor.rounds.is_multiple_of(ROUNDS_BETWEEN_CHECKPOINTS) {
            return Vec::new();
        }
        let player = |(sector, (quotas, evaluation)): (usize, (&Vec<f64>, &Evaluation))| {
            // An unbounded sector has no prices. The mix then starts anew.
            let prices = if evaluation.unbounded { vec![0.0; quotas.len()] } else { evaluation.mixed_prices.clone() };
            let (best_quotas, best_value) =
                self.best.as_ref().map(|(quotas, optima)| (quotas[sector].clone(), optima[sector])).unwrap_or_default();
            let mix = Some(Mix { prices, special: evaluation.mixed_special });
            Player { quotas: quotas.clone(), mix, best_quotas, best_value }
        };
        let players: Vec<Player> = self.quotas.iter().zip(&self.evaluations).enumerate().map(player).collect();
        let mixes = players.iter().filter_map(|player| player.mix.clone()).collect();
        let constraints = self.penalties.raises.iter().zip(self.allocations.widenings());
        let played = |(&penalty_raises, widenings)| PlayedConstraint { penalty_raises, widenings };
        monitor.checkpoint(Stage::Play(PlayStage {
            phase: self.phase,
            players,
            constraints: constraints.map(played).collect(),
            corrections: self.corrections,
            asked_for_proof: self.asked_for_proof,
            has_only_blends: self.best.is_none(),
        }));
        mixes
    }

    /// Tells whether there was a game to take up.
    pub(super) fn take_up(&mut self, checkpoint: Checkpoint, monitor: &mut Monitor) -> bool {
        let Some(Stage::Play(stage)) = checkpoint.stage else { return false };
        (self.phase, self.corrections, self.asked_for_proof) = (stage.phase, stage.corrections, stage.asked_for_proof);
        for (row, constraint) in stage.constraints.iter().enumerate() {
            (0..constraint.penalty_raises).for_each(|_| self.penalties.raise_one(row));
            (0..constraint.widenings).for_each(|_| self.allocations.widen(row));
        }
        let best = stage.players.iter().map(|player| (player.best_quotas.clone(), player.best_value));
        self.best = checkpoint.value.filter(|_| !stage.has_only_blends).map(|_| best.unzip());
        // A blend is made anew, from the programs that the sectors keep.
        monitor.gap.replace_plan(self.best_phase());
        let evaluation =
            |mix: Mix| Evaluation { mixed_prices: mix.prices, mixed_special: mix.special, ..Evaluation::default() };
        (self.quotas, self.evaluations) =
            stage.players.into_iter().map(|player| (player.quotas, evaluation(player.mix.unwrap_or_default()))).unzip();
        true
    }
}
