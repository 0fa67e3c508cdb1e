//! The two halves of a solve across the agents: gathering the right side, and handing out the solution.
//!
//! A level's unknowns are the changes in the prices of all constraints, and then those in the levels of its
//! [shared activities](super::ties).

use counterplan_shared::protocol::{Condensed, Direction, Expand, JointQuestion, Open, Opened, Unknowns, Validate};

use super::ties::Shared;
use crate::Sectors;
use crate::error::Halt;
use crate::sectors::{Addressed, Whom};

pub(super) fn pick(rows: &[u32], by_constraint: &[f64]) -> Vec<f64> {
    rows.iter().map(|&row| by_constraint[row as usize]).collect()
}

/// What one agent's vectors and matrices refer to. The own columns count as agents, and come last.
#[derive(Default)]
pub(super) struct Party {
    pub unknowns: Vec<u32>,
    /// The constraints that it eliminates, and one of them for each of its shared activities.
    pub ties: Vec<u32>,
    first_ties: Vec<u32>,
}

pub(super) struct Exchange {
    pub constraints: usize,
    pub shared: Shared,
    pub parties: Vec<Party>,
}

impl Exchange {
    /// Has the agents presolve and order. `open` has its vectors by constraint. The first own columns have the
    /// `shared` activities.
    pub fn open(sectors: &mut Sectors, shared: Shared, open: &Open) -> Result<(Self, Vec<Opened>), Halt> {
        let (constraints, agents) = (open.row_scales.len(), sectors.agents_among(Whom::Agents).end);
        let answers = sectors.ask_among(Whom::All, |agent, rows| {
            let gains = if open.gains.is_empty() { Vec::new() } else { pick(rows, &open.gains) };
            let (tie_activities, _) = if agent < agents { shared.among(rows) } else { Default::default() };
            let kept_columns = if agent == agents { shared.columns.clone() } else { Vec::new() };
            let row_scales = pick(rows, &open.row_scales);
            Addressed::plain(Open { row_scales, gains, tie_activities, kept_columns, ..*open }, usize::MAX)
        })?;
        let (opened, mut parties): (Vec<Opened>, _) =
            (answers.into_iter().map(|answer| answer.0).collect(), Vec::new());
        for (agent, rows) in sectors.joint_rows().iter().enumerate() {
            let (numbers, mut activities) = if agent < agents { shared.among(rows) } else { Default::default() };
            activities.extend((0..shared.columns.len() as u32).filter(|_| agent == agents));
            let split = Unknowns::of(&numbers, rows.len()).expect("the ties are in the order of their activities");
            let activities = activities.into_iter().map(|activity| constraints as u32 + activity);
            parties.push(Party {
                unknowns: split.rows.iter().map(|&row| rows[row]).chain(activities).collect(),
                ties: split.ties.iter().map(|tie| rows[tie.0]).collect(),
                first_ties: split.ties.chunk_by(|a, b| a.1 == b.1).map(|same| rows[same[0].0]).collect(),
            });
        }
        match opened.iter().zip(&parties).position(|(opened, party)| !opened.is_valid(party.unknowns.len())) {
            Some(agent) => Err(sectors.reject(agent)),
            None => Ok((Self { constraints, shared, parties }, opened)),
        }
    }

    pub fn unknowns(&self) -> usize {
        self.constraints + self.shared.columns.len()
    }

    /// By constraint: whether an agent eliminates it.
    pub fn eliminated_below(&self) -> Vec<bool> {
        let mut is_gone = vec![false; self.constraints];
        self.parties.iter().flat_map(|party| &party.ties).for_each(|&tie| is_gone[tie as usize] = true);
        is_gone
    }

    fn has_ties(&self) -> bool {
        self.parties.iter().any(|party| !party.ties.is_empty())
    }

    /// Adds up the vectors of the last so many agents.
    pub fn sum<'a>(&self, parts: impl ExactSizeIterator<Item = &'a Vec<f64>>) -> Vec<f64> {
        let mut sums = vec![0.0; self.unknowns()];
        for (party, part) in self.parties[self.parties.len() - parts.len()..].iter().zip(parts) {
            party.unknowns.iter().zip(part).for_each(|(&unknown, value)| sums[unknown as usize] += value);
        }
        sums
    }

    /// Returns the agents' answers, and the sum of their right sides. An agent needs the own columns' part of a tie's
    /// right side to eliminate it, so those are then asked first.
    pub fn condense<Q: JointQuestion<Answer = Condensed> + Clone>(
        &self,
        sectors: &mut Sectors,
        question: Q,
    ) -> Result<(Vec<Condensed>, Vec<f64>), Halt> {
        let mut ask = |whom: Whom, of_own: &[f64]| {
            let answers = sectors.ask_among(whom, |agent, _| {
                let Party { unknowns, first_ties, .. } = &self.parties[agent];
                Addressed {
                    tie_right_side: pick(first_ties, of_own),
                    ..Addressed::plain(question.clone(), unknowns.len())
                }
            });
            answers.map(|answers| answers.into_iter().map(|answer| answer.0).collect::<Vec<Condensed>>())
        };
        let parts = if self.has_ties() {
            let own = ask(Whom::Own, &[])?;
            let mut parts = ask(Whom::Agents, &self.sum(own.iter().map(|part| &part.right_side)))?;
            parts.extend(own);
            parts
        } else {
            ask(Whom::All, &[])?
        };
        let mut right_side = self.sum(parts.iter().map(|part| &part.right_side));
        self.parties.iter().flat_map(|party| &party.ties).for_each(|&tie| right_side[tie as usize] = 0.0);
        Ok((parts, right_side))
    }

    /// Has all complete the trial direction. The agents add the prices of their ties to the `solution`.
    pub fn expand(&self, sectors: &mut Sectors, solution: &mut [f64]) -> Result<Direction, Halt> {
        let mut direction = Direction::default();
        for &whom in if self.has_ties() { &[Whom::Agents, Whom::Own][..] } else { &[Whom::All] } {
            let answers = sectors.ask_among(whom, |agent, _| {
                let Party { unknowns, ties, .. } = &self.parties[agent];
                Addressed {
                    ties: ties.len(),
                    ..Addressed::plain(Expand { price_changes: pick(unknowns, solution) }, 0)
                }
            })?;
            for ((part, changes), party) in answers.into_iter().zip(&self.parties[sectors.agents_among(whom)]) {
                party.ties.iter().zip(changes).for_each(|(&tie, change)| solution[tie as usize] = change);
                direction = direction.with(part);
            }
        }
        Ok(direction)
    }
}
