//! The one seam of every method: ask these sectors, get their reports.
//!
//! Reports come back in the sectors' order, whichever agent answered first.

use counterplan_shared::divided::CENTRE;
use counterplan_shared::protocol::{
    Directive, Directives, Profile, Question, Reports, Responder, Validate, Welcome, report,
};

use crate::error::{Halt, RunError};

/// A way to reach the agents.
pub trait Agents {
    fn send(&mut self, agent: usize, directives: Directives) -> Result<(), RunError>;

    /// Waits for any agent's reports.
    fn receive(&mut self) -> Result<(usize, Reports), RunError>;
}

/// A sector that has joined.
#[derive(Debug, Clone)]
pub struct Member {
    pub name: String,
    pub agent: usize,
    /// Its position among its agent's sectors.
    pub place: u32,
    pub profile: Profile,
}

impl Member {
    /// The central constraints in which the sector has a share.
    pub(crate) fn constraints(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.profile.constraints.iter().map(|&constraint| constraint as usize)
    }

    /// Picks the sector's entries from a figure for each central constraint.
    pub(crate) fn by_share(&self, by_constraint: &[f64]) -> Vec<f64> {
        self.constraints().map(|constraint| by_constraint[constraint]).collect()
    }
}

pub struct Sectors<'a> {
    agents: &'a mut dyn Agents,
    agent_count: usize,
    members: Vec<Member>,
    /// Answers for the centre's own activities, where a method treats them as one more sector.
    office: Box<dyn Responder + 'a>,
    office_profile: Option<Profile>,
    sequence: u64,
}

impl<'a> Sectors<'a> {
    /// `members` are in the order of the centre's list. `office` hosts the centre's own model, and shares its plan.
    pub fn new(agents: &'a mut dyn Agents, members: Vec<Member>, office: Box<dyn Responder + 'a>) -> Self {
        let agent_count = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
        Self { agents, agent_count, members, office, office_profile: None, sequence: 0 }
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.members
    }

    /// Adds the centre's own activities as a last member, until [`Self::close_office`].
    pub(crate) fn open_office(&mut self, welcome: &Welcome) -> Result<(), RunError> {
        if self.office_profile.is_none() {
            self.office_profile = self.office.prepare(welcome)?.profiles.pop();
        }
        let office = |profile| Member { name: CENTRE.to_owned(), agent: self.agent_count, place: 0, profile };
        self.members.extend(self.office_profile.clone().map(office));
        Ok(())
    }

    pub(crate) fn close_office(&mut self) {
        self.members.retain(|member| member.agent != self.agent_count);
    }

    /// Puts a question to every sector. They work on it in parallel.
    pub(crate) fn ask<Q: Question>(
        &mut self,
        mut question: impl FnMut(usize, &Member) -> Q,
    ) -> Result<Vec<Q::Answer>, Halt> {
        let mut batches = vec![Directives::default(); self.agent_count + 1];
        for (sector, member) in self.members.iter().enumerate() {
            batches[member.agent]
                .each
                .push(Directive { sector: member.place, kind: Some(question(sector, member).into_directive()) });
        }
        let mut reports: Vec<_> = self.exchange(batches)?.into_iter().map(|reports| reports.each.into_iter()).collect();
        let (mut answers, mut without_program) = (Vec::with_capacity(self.members.len()), Vec::new());
        for member in &self.members {
            match reports[member.agent].next().and_then(|report| report.kind) {
                Some(report::Kind::NoProgram(_)) => without_program.push(member.name.clone()),
                report => {
                    let answer =
                        report.and_then(Q::answer_in).filter(|answer| answer.is_valid(member.constraints().len()));
                    answers.push(answer.ok_or_else(|| RunError::Malformed(vec![member.name.clone()]))?);
                }
            }
        }
        if without_program.is_empty() { Ok(answers) } else { Err(Halt::NoProgram(without_program)) }
    }

    pub(crate) fn ask_office<Q: Question>(&mut self, question: Q) -> Result<Q::Answer, RunError> {
        let each = vec![Directive { sector: 0, kind: Some(question.into_directive()) }];
        let mut reports = self.office.answer(Directives { each, ..Directives::default() })?;
        reports
            .each
            .pop()
            .and_then(|report| Q::answer_in(report.kind?))
            .ok_or_else(|| RunError::Malformed(vec![CENTRE.to_owned()]))
    }

    /// Sends each agent its batch, the last being the office's, and returns the reports in the same order.
    fn exchange(&mut self, mut batches: Vec<Directives>) -> Result<Vec<Reports>, RunError> {
        self.sequence += 1;
        let for_office = batches.pop().unwrap_or_default();
        for (agent, batch) in batches.into_iter().enumerate() {
            self.agents.send(agent, Directives { sequence: self.sequence, ..batch })?;
        }
        let from_office = self.office.answer(for_office)?;
        let mut received = vec![None; self.agent_count];
        for _ in 0..self.agent_count {
            let (agent, reports) = self.agents.receive()?;
            if reports.sequence != self.sequence || received[agent].replace(reports).is_some() {
                return Err(self.malformed(agent));
            }
        }
        Ok(received.into_iter().flatten().chain([from_office]).collect())
    }

    fn malformed(&self, agent: usize) -> RunError {
        RunError::Malformed(
            self.members.iter().filter(|member| member.agent == agent).map(|member| member.name.clone()).collect(),
        )
    }

    /// For each central constraint, the size of its largest coefficient in any sector.
    pub(crate) fn coefficient_sizes(&self, constraints: usize) -> Vec<f64> {
        let mut sizes = vec![0.0; constraints];
        for member in &self.members {
            for (constraint, size) in member.constraints().zip(&member.profile.coefficient_sizes) {
                sizes[constraint] = size.max(sizes[constraint]);
            }
        }
        sizes
    }
}
