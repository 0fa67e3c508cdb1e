//! What to branch on: a figure of the blend that is not whole, chosen by what such branching has brought before.

use std::rc::Rc;

use counterplan_numerics::mip::fraction;
use counterplan_proto::stored::Decision;
use counterplan_shared::protocol::{Blend, Separate, Separated};

use super::pseudo_costs::{Key, Origin};
use super::relaxation::NodeBound;
use super::state::BranchAndPrice;
use super::tree::Node;
use crate::error::Halt;

/// A figure to branch on. The decision has no limits yet.
pub(super) struct Fork {
    decision: Decision,
    figure: f64,
    rank: i32,
}

impl Fork {
    fn key(&self) -> Key {
        let Decision { kind, subject, conditions, .. } = &self.decision;
        (*kind, conditions.last().map_or_else(|| subject.to_le_bytes().into(), |condition| condition.split.clone()))
    }

    fn distance(&self, is_up: bool) -> f64 {
        if is_up { self.figure.ceil() - self.figure } else { self.figure - self.figure.floor() }
    }

    /// The one that is likelier to lead to a plan comes first.
    pub fn children(&self, parent: &Node, proved: &NodeBound, parent_value: f64) -> [Node; 2] {
        let (key, anchor) = (Rc::new(self.key()), proved.anchor.clone().map(Rc::new));
        let goes_up = self.distance(true) <= 0.7;
        [goes_up, !goes_up].map(|is_up| {
            let (least, most) =
                if is_up { (self.figure.ceil(), f64::INFINITY) } else { (f64::NEG_INFINITY, self.figure.floor()) };
            let decision = Rc::new(Decision { least, most, ..self.decision.clone() });
            Node {
                bound: proved.bound,
                decisions: parent.decisions.iter().cloned().chain([decision]).collect(),
                origin: Some(Origin { key: key.clone(), is_up, distance: self.distance(is_up), parent_value }),
                anchor: anchor.clone(),
            }
        })
    }
}

impl BranchAndPrice<'_, '_, '_> {
    /// `None` if the master's blend is whole. The centre's own integers come first, and then the regions' counts.
    pub(super) fn fork(&mut self, tolerance: f64) -> Result<Option<Fork>, Halt> {
        let (mix, pool, kinds) = (self.restriction.mix(), &self.restriction.pool, self.kinds);
        let fork = |kind: Option<usize>, subject: usize, figure: f64| Fork {
            decision: Decision { kind: kind.map(|kind| kind as u32), subject: subject as u32, ..Decision::default() },
            figure,
            rank: 0,
        };
        let mut forks = Vec::from_iter(self.centre.lp.integers.iter().map(|&at| fork(None, at, mix.own_levels[at])));
        forks.retain(|fork| fraction(fork.figure) > tolerance);

        let mut blends = Vec::from_iter(pool.sets.iter().map(|sets| vec![(Blend::default(), 0.0); sets.len()]));
        let mut is_mixed = vec![false; kinds.len()];
        for (pooled, weight) in mix.weights.iter().map(|&(at, weight)| (&pool[at], weight)) {
            let (column, Some(region)) = (&pooled.column, pooled.region) else { continue };
            let (blend, count) = &mut blends[column.sector][region];
            blend.ids.push(column.id);
            blend.weights.push(weight);
            *count += if column.ray { 0.0 } else { weight };
            is_mixed[column.sector] |=
                kinds.has_integers(column.sector) && (column.ray || fraction(weight) > tolerance);
        }
        if forks.is_empty() {
            for (kind, blends) in blends.iter().enumerate().filter(|(_, blends)| blends.len() > 1) {
                let counts =
                    blends.iter().zip(&pool.sets[kind]).map(|((_, count), &set)| fork(Some(kind), set, *count));
                forks.extend(counts.filter(|fork| fraction(fork.figure) > tolerance));
            }
        }
        if forks.is_empty() {
            let question = |kind: usize, _: &_| {
                let blends = std::mem::take(&mut blends[kind]).into_iter().map(|(blend, _)| blend).collect();
                is_mixed[kind].then(|| Separate { blends, sectors: kinds.size(kind) as u32, tolerance })
            };
            let fits = |kind: usize, Separated { fractions }: &Separated| {
                fractions
                    .iter()
                    .all(|part| (part.blend as usize) < pool.sets[kind].len() && part.count < kinds.size(kind) as f64)
            };
            for (kind, answer) in kinds.ask(self.sectors, question, fits)?.into_iter().enumerate() {
                for (part, rank) in answer.unwrap_or_default().fractions.into_iter().zip(0..) {
                    let Fork { decision, figure, .. } =
                        fork(Some(kind), pool.sets[kind][part.blend as usize], part.count);
                    forks.push(Fork { decision: Decision { conditions: part.conditions, ..decision }, figure, rank });
                }
            }
        }
        let scored = forks
            .into_iter()
            .rev()
            .map(|fork| (self.pseudo_costs.score(&fork.key(), fork.distance(false), fork.rank), fork));
        Ok(scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, fork)| fork))
    }
}
