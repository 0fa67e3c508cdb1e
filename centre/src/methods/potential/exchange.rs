//! The two halves of a solve across the agents: gathering the right side, and handing out the solution.
//!
//! A level's unknowns are the changes in the prices of all constraints, and then those in the levels of its
//! [shared activities](super::ties).

use counterplan_barrier::{Aim, Blocks, Condensed, Direction, NewtonSystem, Unknowns, Weighting};
use counterplan_shared::protocol::newton::Wire;
use counterplan_shared::protocol::{self, Expand, JointQuestion, Open, Opened, Validate};

use super::ties::Shared;
use crate::Sectors;
use crate::error::Halt;
use crate::sectors::Addressed;

pub(super) fn pick(rows: &[u32], by_constraint: &[f64]) -> Vec<f64> {
    rows.iter().map(|&row| by_constraint[row as usize]).collect()
}

/// What one agent's vectors and matrices refer to.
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
    /// The level's own block. Its border is the level's unknowns.
    pub own: Blocks,
}

impl Exchange {
    /// Has the agents presolve and order. `open` has its vectors by constraint.
    pub fn open(sectors: &mut Sectors, own: Blocks, shared: Shared, open: &Open) -> Result<(Self, Vec<Opened>), Halt> {
        let answers = sectors.ask_each(|_, rows| {
            let gains = if open.gains.is_empty() { Vec::new() } else { pick(rows, &open.gains) };
            let (row_scales, tie_activities) = (pick(rows, &open.row_scales), shared.among(rows).0);
            Addressed::plain(Open { row_scales, gains, tie_activities, ..*open }, usize::MAX)
        })?;
        let (opened, constraints) = (Vec::from_iter(answers.into_iter().map(|answer| answer.0)), open.row_scales.len());
        let party = |rows: &Vec<u32>| {
            let (numbers, activities) = shared.among(rows);
            let split = Unknowns::of(&numbers, rows.len()).expect("the ties are in the order of their activities");
            let activities = activities.into_iter().map(|activity| constraints as u32 + activity);
            Party {
                unknowns: split.rows.iter().map(|&row| rows[row]).chain(activities).collect(),
                ties: split.ties.iter().map(|tie| rows[tie.0]).collect(),
                first_ties: split.ties.chunk_by(|a, b| a.1 == b.1).map(|same| rows[same[0].0]).collect(),
            }
        };
        let parties = Vec::from_iter(sectors.joint_rows().iter().map(party));
        match opened.iter().zip(&parties).position(|(opened, party)| !opened.is_valid(party.unknowns.len())) {
            Some(agent) => Err(sectors.reject(agent)),
            None => Ok((Self { constraints, shared, parties, own }, opened)),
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

    /// Adds the agents' vectors to one by unknown.
    pub fn add<'a>(&self, sums: &mut [f64], parts: impl Iterator<Item = &'a Vec<f64>>) {
        for (party, part) in self.parties.iter().zip(parts) {
            party.unknowns.iter().zip(part).for_each(|(&unknown, value)| sums[unknown as usize] += value);
        }
    }

    /// Returns the sums of all blocks, and the agents' answers with their matrices.
    pub fn factorise(
        &mut self,
        sectors: &mut Sectors,
        weighting: Weighting,
    ) -> Result<(Condensed, Vec<protocol::Condensed>), Halt> {
        let own = self.own.factorise(weighting, &[], &sectors.cancel)?;
        let (mut sums, parts) = self.condense(sectors, own, weighting.into_message())?;
        self.add(&mut sums.diagonal, parts.iter().map(|part| &part.diagonal));
        match parts.iter().position(|part| part.diagonal.len() != part.right_side.len()) {
            Some(agent) => Err(sectors.reject(agent)),
            None => Ok((sums, parts)),
        }
    }

    pub fn aim(&mut self, sectors: &mut Sectors, aim: Aim) -> Result<Condensed, Halt> {
        let own = self.own.aim(aim, &[])?;
        Ok(self.condense(sectors, own, aim.into_message())?.0)
    }

    /// The own block comes first, since an agent needs its part of a tie's right side to eliminate the tie.
    fn condense<Q: JointQuestion<Answer = protocol::Condensed> + Clone>(
        &self,
        sectors: &mut Sectors,
        mut sums: Condensed,
        question: Q,
    ) -> Result<(Condensed, Vec<protocol::Condensed>), Halt> {
        let answers = sectors.ask_each(|agent, _| {
            let Party { unknowns, first_ties, .. } = &self.parties[agent];
            Addressed {
                tie_right_side: pick(first_ties, &sums.right_side),
                ..Addressed::plain(question.clone(), unknowns.len())
            }
        })?;
        let parts = Vec::from_iter(answers.into_iter().map(|answer| answer.0));
        self.add(&mut sums.right_side, parts.iter().map(|part| &part.right_side));
        self.parties.iter().flat_map(|party| &party.ties).for_each(|&tie| sums.right_side[tie as usize] = 0.0);
        sums.residual += parts.iter().map(|part| part.residual).sum::<f64>();
        sums.failed_pivots = parts.iter().fold(0, |sum, part| sum.saturating_add(part.failed_pivots));
        Ok((sums, parts))
    }

    /// Has all complete the trial direction. The agents add the prices of their ties to the `solution`.
    pub fn expand(&mut self, sectors: &mut Sectors, solution: &mut [f64]) -> Result<Direction, Halt> {
        let answers = sectors.ask_each(|agent, _| {
            let Party { unknowns, ties, .. } = &self.parties[agent];
            Addressed { ties: ties.len(), ..Addressed::plain(Expand { price_changes: pick(unknowns, solution) }, 0) }
        })?;
        let mut direction = Direction::default();
        for ((part, changes), party) in answers.into_iter().zip(&self.parties) {
            party.ties.iter().zip(changes).for_each(|(&tie, change)| solution[tie as usize] = change);
            direction = direction.with(Direction::from_message(part));
        }
        Ok(direction.with(self.own.expand(solution)?.0))
    }
}
