//! Questions to all of an agent's sectors together.

use counterplan_shared::protocol::{Directives, JointDirective, JointQuestion, Reports, Validate, holds_nan};

use super::Sectors;
use crate::error::Halt;

/// A question for one agent.
pub(crate) struct Addressed<Q> {
    pub question: Q,
    pub tie_right_side: Vec<f64>,
    /// How long the answer's vectors must be, and its changes in the prices of ties.
    pub length: usize,
    pub ties: usize,
}

impl<Q> Addressed<Q> {
    pub fn plain(question: Q, length: usize) -> Self {
        Self { question, tie_right_side: Vec::new(), length, ties: 0 }
    }
}

/// An answer, with the changes in the prices of the agent's ties.
type Answered<Q> = (<Q as JointQuestion>::Answer, Vec<f64>);

impl Sectors<'_> {
    /// Puts a question, made from its joint rows, to every agent.
    pub fn ask_jointly<Q: JointQuestion>(&mut self, question: impl Fn(&[u32]) -> Q) -> Result<Vec<Q::Answer>, Halt> {
        let answers = self.ask_each(|_, rows| Addressed::plain(question(rows), rows.len()))?;
        Ok(answers.into_iter().map(|answer| answer.0).collect())
    }

    /// `question` gets an agent's number and its joint rows.
    pub fn ask_each<Q: JointQuestion>(
        &mut self,
        question: impl Fn(usize, &[u32]) -> Addressed<Q>,
    ) -> Result<Vec<Answered<Q>>, Halt> {
        self.insist_on_all()?;
        let batch = |agent: usize| {
            let Addressed { question, tie_right_side, length, ties } =
                question(agent, &self.topology.joint_rows[agent]);
            let joint = Some(JointDirective { kind: Some(question.into_directive()), tie_right_side });
            (Directives { joint, ..Directives::default() }, (agent, length, ties))
        };
        let (batches, expected): (Vec<_>, Vec<_>) = (0..self.topology.agents).map(batch).unzip();
        let reports = self.exchange(batches)?;
        let answer = |(reports, (agent, length, ties)): (Option<Reports>, _)| {
            let answer = reports.and_then(|reports| reports.joint).and_then(|report| {
                let is_sound = report.overflowed || !holds_nan(&report);
                let (kind, changes) = (report.kind?, report.tie_price_changes);
                let answer = Q::answer_in(kind).filter(|answer| is_sound && answer.is_valid(length))?;
                (changes.len() == ties).then_some((answer, changes))
            });
            answer.ok_or_else(|| self.reject(agent))
        };
        reports.into_iter().zip(expected).map(answer).collect()
    }
}
