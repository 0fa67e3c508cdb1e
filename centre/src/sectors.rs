//! The one seam of every method: ask these sectors, get their reports.
//!
//! Reports come back in the sectors' order, whichever agent answered first.

use counterplan_shared::Lists;
use counterplan_shared::divided::{CENTRE, CentreModel, Sector};
use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{InfeasibleSector, Stop};
use counterplan_shared::protocol::{
    Directive, Directives, HandOver, JointDirective, JointQuestion, Profile, Question, Reports, Responder, Validate,
    holds_nan, joint_rows, report, welcome,
};
use counterplan_shared::scale::{power_of_two, typical_size};

use crate::error::{Halt, RunError};

const MALFORMED: &str = "its report is malformed: it has the wrong kind or length, or a figure that is no number";

/// A way to reach the agents. It deals with lost ones: it waits for them, and then says how that ended.
pub trait Agents {
    /// Waits until every sector has an agent. The members are in the order of the centre's list.
    fn gather(&mut self) -> Result<Vec<Member>, Halt>;

    /// One batch for each agent.
    fn send(&mut self, batches: Vec<Directives>);

    /// By agent. After a [`Halt::GaveUp`], the agents that are gone have none.
    fn receive(&mut self) -> Result<Vec<Option<Reports>>, Halt>;

    /// Turns an agent away, and treats it as lost.
    fn expel(&mut self, agent: usize, cause: &str) -> Halt;

    /// The sectors that were given up.
    fn missing(&self) -> Vec<String>;
}

/// A sector that has joined.
#[derive(Debug, Clone)]
pub struct Member {
    pub name: String,
    pub agent: usize,
    /// Its position among its agent's sectors.
    pub place: u32,
    pub profile: Profile,
    pub serves_potential: bool,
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

/// Makes a responder, in the centre's own process, that hosts this sector and discloses its plan.
pub type OfficeMaker<'a> = &'a dyn Fn(Sector) -> Box<dyn Responder>;

/// Answers for the centre's own activities, where a method treats them as one more sector and agent.
pub(crate) struct Office(Box<dyn Responder>, Member);

pub(crate) struct Sectors<'a> {
    agents: &'a mut dyn Agents,
    agent_count: usize,
    members: Vec<Member>,
    /// By agent.
    joint_rows: Vec<Vec<u32>>,
    make_office: OfficeMaker<'a>,
    office: Option<Box<dyn Responder>>,
    /// Why an agent was given up, if one was.
    gave_up: Option<Stop>,
}

impl<'a> Sectors<'a> {
    /// `members` are in the order of the centre's list.
    pub fn new(agents: &'a mut dyn Agents, members: Vec<Member>, make_office: OfficeMaker<'a>) -> Self {
        let agent_count = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
        let hosted = Lists::grouped(agent_count, members.iter().map(|member| member.agent).zip(0..));
        let joint_rows = hosted
            .iter()
            .map(|sectors| joint_rows(sectors.iter().map(|&sector| &members[sector as usize].profile)))
            .collect();
        Self { agents, agent_count, members, joint_rows, make_office, office: None, gave_up: None }
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.members
    }

    /// For each agent, the central constraints that its joint reports cover.
    pub(crate) fn joint_rows(&self) -> &[Vec<u32>] {
        &self.joint_rows
    }

    /// Adds a model whose rows are the central constraints as the last member, until [`Self::take_office`].
    pub(crate) fn open_office(&mut self, lp: Lp) -> Result<(), RunError> {
        let own = CentreModel { lp, ..CentreModel::default() };
        let (welcome, lp) = (welcome("", &own), own.lp);
        let mut responder = (self.make_office)(Sector { name: CENTRE.to_owned(), lp });
        let profile = responder.prepare(&welcome)?.profiles.pop().unwrap_or_default();
        self.seat_office(Office(
            responder,
            Member { name: CENTRE.to_owned(), agent: self.agent_count, place: 0, profile, serves_potential: true },
        ));
        Ok(())
    }

    pub(crate) fn seat_office(&mut self, Office(responder, member): Office) {
        self.office = Some(responder);
        self.joint_rows.push(member.profile.constraints.clone());
        self.members.push(member);
    }

    pub(crate) fn take_office(&mut self) -> Option<Office> {
        let responder = self.office.take()?;
        self.joint_rows.pop();
        Some(Office(responder, self.members.pop()?))
    }

    pub(crate) fn gave_up(&self) -> Option<Stop> {
        self.gave_up
    }

    /// Puts a question to every sector. They work on it in parallel.
    pub(crate) fn ask<Q: Question>(
        &mut self,
        question: impl FnMut(usize, &Member) -> Q,
    ) -> Result<Vec<Q::Answer>, Halt> {
        self.insist_on_all()?;
        let answers = self.ask_those_left(question)?;
        Ok(answers.into_iter().flatten().collect())
    }

    /// Like [`Self::ask`], for a run's last questions, which can do without the sectors that were given up.
    pub(crate) fn ask_or<Q: Question>(
        &mut self,
        question: impl Fn(usize, &Member) -> Q,
        stand_in: impl Fn(usize, &Member) -> Q::Answer,
    ) -> Result<Vec<Q::Answer>, Halt> {
        let answers = loop {
            match self.ask_those_left(&question) {
                Err(Halt::GaveUp(_)) => {}
                answers => break answers?,
            }
        };
        let completed = answers.into_iter().zip(&self.members).enumerate();
        Ok(completed.map(|(sector, (answer, member))| answer.unwrap_or_else(|| stand_in(sector, member))).collect())
    }

    fn ask_those_left<Q: Question>(
        &mut self,
        mut question: impl FnMut(usize, &Member) -> Q,
    ) -> Result<Vec<Option<Q::Answer>>, Halt> {
        let mut batches = vec![Directives::default(); self.joint_rows.len()];
        for (sector, member) in self.members.iter().enumerate() {
            batches[member.agent]
                .each
                .push(Directive { sector: member.place, kind: Some(question(sector, member).into_directive()) });
        }
        let mut reports: Vec<_> = self
            .exchange(batches)?
            .into_iter()
            .map(|reports| reports.map(|reports| reports.each.into_iter()))
            .collect();
        let (mut answers, mut without_program) = (Vec::with_capacity(self.members.len()), Vec::new());
        for member in &self.members {
            match reports[member.agent].as_mut().map(|reports| reports.next().and_then(|report| report.kind)) {
                None => answers.push(None),
                Some(Some(report::Kind::NoProgram(conflict))) => without_program.push(InfeasibleSector {
                    sector: member.name.clone(),
                    rows: conflict.rows,
                    bounds: conflict.bounds,
                }),
                Some(report) => {
                    match report.and_then(Q::answer_in).filter(|answer| answer.is_valid(member.constraints().len())) {
                        None => return Err(self.reject(member.agent)),
                        answer => answers.push(answer),
                    }
                }
            }
        }
        if let Some(agent) = reports.iter().position(|left| left.as_ref().is_some_and(|left| left.len() > 0)) {
            return Err(self.reject(agent));
        }
        if without_program.is_empty() { Ok(answers) } else { Err(Halt::NoProgram(without_program)) }
    }

    /// Puts a question, made from its joint rows, to every agent.
    pub(crate) fn ask_jointly<Q: JointQuestion>(
        &mut self,
        question: impl Fn(&[u32]) -> Q,
    ) -> Result<Vec<Q::Answer>, Halt> {
        self.insist_on_all()?;
        let batch = |rows: &Vec<u32>| Directives {
            joint: Some(JointDirective { kind: Some(question(rows).into_directive()) }),
            ..Directives::default()
        };
        let reports = self.exchange(self.joint_rows.iter().map(batch).collect())?;
        let answer = |(agent, reports): (usize, Option<Reports>)| {
            let report = reports.and_then(|reports| reports.joint);
            let kind = report.and_then(|report| report.kind.filter(|kind| report.overflowed || !holds_nan(kind)));
            let answer = kind.and_then(Q::answer_in).filter(|answer| answer.is_valid(self.joint_rows[agent].len()));
            answer.ok_or_else(|| self.reject(agent))
        };
        reports.into_iter().enumerate().map(answer).collect()
    }

    pub(crate) fn ask_office<Q: Question>(&mut self, question: Q) -> Result<Q::Answer, Halt> {
        let each = vec![Directive { sector: 0, kind: Some(question.into_directive()) }];
        let reports = self
            .office
            .as_mut()
            .map(|office| office.answer(Directives { each, ..Directives::default() }))
            .transpose()?;
        reports
            .and_then(|mut reports| Q::answer_in(reports.each.pop()?.kind?))
            .ok_or_else(|| self.reject(self.agent_count))
    }

    /// Has the agents that are left store their plans.
    pub(crate) fn hand_over(&mut self, plan_stands: bool) -> Result<(), Halt> {
        let batch = Directives { hand_over: Some(HandOver { plan_stands }), ..Directives::default() };
        loop {
            match self.exchange(vec![batch.clone(); self.agent_count]) {
                Err(Halt::GaveUp(_)) => {}
                reports => return reports.map(drop),
            }
        }
    }

    /// Sends each agent its batch, and returns the reports in the same order.
    fn exchange(&mut self, mut batches: Vec<Directives>) -> Result<Vec<Option<Reports>>, Halt> {
        let for_office = batches.split_off(self.agent_count).pop();
        self.agents.send(batches);
        let from_office =
            self.office.as_mut().zip(for_office).map(|(office, batch)| office.answer(batch)).transpose()?;
        let mut received = self.agents.receive().map_err(|halt| self.noted(halt))?;
        received.extend(from_office.map(Some));
        Ok(received)
    }

    /// For an agent whose report is malformed.
    pub(crate) fn reject(&mut self, agent: usize) -> Halt {
        if agent == self.agent_count {
            return RunError::Malformed(vec![CENTRE.to_owned()]).into();
        }
        let halt = self.agents.expel(agent, MALFORMED);
        self.noted(halt)
    }

    fn noted(&mut self, halt: Halt) -> Halt {
        if let Halt::GaveUp(stop) = halt {
            self.gave_up = Some(stop);
        }
        halt
    }

    fn insist_on_all(&self) -> Result<(), Halt> {
        self.gave_up.map_or(Ok(()), |stop| Err(Halt::GaveUp(stop)))
    }

    /// For each central constraint, the size of its largest coefficient as a power of two; 0 if it has none.
    pub(crate) fn row_sizes(&self, centre: &Lp) -> Vec<f64> {
        let mut sizes: Vec<f64> = centre
            .matrix
            .row_maxima()
            .into_iter()
            .map(|size| if size > 0.0 { power_of_two(size) } else { 0.0 })
            .collect();
        for member in &self.members {
            for (constraint, size) in member.constraints().zip(&member.profile.coefficient_sizes) {
                sizes[constraint] = size.max(sizes[constraint]);
            }
        }
        sizes
    }

    /// The typical return of a unit of activity.
    pub(crate) fn unit_return(&self, centre: &Lp) -> f64 {
        let sizes = self.members.iter().map(|member| member.profile.objective_size);
        typical_size(sizes.chain(typical_size(centre.objective.iter().copied()))).unwrap_or(1.0)
    }
}
