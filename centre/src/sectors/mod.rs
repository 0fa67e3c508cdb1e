//! The one seam of every method: ask these sectors, get their reports.
//!
//! Reports come back in the sectors' order, whichever agent answered first.

mod agents;
mod in_memory;
mod joint;
mod objective;

use std::path::Path;

use counterplan_model::cancel::Cancel;
use counterplan_model::divided::Sector;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{InfeasibleSector, Stop};
use counterplan_model::sizes::{power_of_two, typical_size};
use counterplan_model::{CENTRE, Lists};
use counterplan_shared::magnitudes::Magnitudes;
use counterplan_shared::progress::Share;
use counterplan_shared::protocol::{
    Directive, Directives, Effort, HandOver, Question, Reports, Responder, Validate, Welcome, joint_rows, report,
};
use counterplan_shared::saved_points::SavedPoints;

pub(crate) use self::agents::check_members;
pub use self::agents::{Agents, Member};
pub use self::in_memory::InMemory;
pub(crate) use self::joint::Addressed;
pub(crate) use self::objective::ObjectiveOverride;
use crate::error::{Halt, RunError};

const MALFORMED: &str = "its report is malformed: it has the wrong kind or length, or a figure that is no number";

/// Makes a worker, in the centre's own process, that hosts this sector and discloses its plan.
pub type WorkerMaker<'a> = &'a dyn Fn(Sector) -> Box<dyn Responder>;

/// Answers for a level's own activities where they are a player like the sectors: in fictitious play, and in a branch
/// that makes proposals.
pub(crate) struct OwnColumns(Box<dyn Responder>, Member);

/// Who is asked: the agents' sectors, and after them those that a worker in this process answers for.
#[derive(Default)]
pub(crate) struct Topology {
    agents: usize,
    members: Vec<Member>,
    /// By agent, and then by local worker.
    joint_rows: Vec<Vec<u32>>,
    local_workers: Vec<Box<dyn Responder>>,
    /// Of the level's own block under `potential`.
    saved_points: SavedPoints,
}

impl Topology {
    /// With no members yet. The level keeps its own state in `folder`, or else in memory.
    pub fn new(folder: Option<&Path>) -> Self {
        Self { saved_points: SavedPoints::in_folder(folder), ..Self::default() }
    }

    /// In place of all earlier ones. `members` are in the order of the centre's list.
    pub fn seat(&mut self, members: Vec<Member>) {
        self.agents = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
        let hosted = Lists::grouped(self.agents, members.iter().map(|member| member.agent).zip(0..));
        let rows_of = |sectors: &[u32]| joint_rows(sectors.iter().map(|&sector| &members[sector as usize].profile));
        self.joint_rows = hosted.iter().map(rows_of).collect();
        self.local_workers.clear();
        self.members = members;
    }
}

pub(crate) struct Sectors<'a> {
    agents: &'a mut dyn Agents,
    topology: &'a mut Topology,
    make_worker: WorkerMaker<'a>,
    /// What the sectors' programs are worth.
    pub objective: ObjectiveOverride,
    pub magnitudes: Magnitudes,
    pub cancel: Cancel,
    /// Why an agent was given up, if one was.
    gave_up: Option<Stop>,
    /// Set once an agent has broken off its work. Another solve would only take as long.
    interrupted: Option<Stop>,
}

impl<'a> Sectors<'a> {
    pub fn new(
        agents: &'a mut dyn Agents,
        topology: &'a mut Topology,
        make_worker: WorkerMaker<'a>,
        cancel: &Cancel,
    ) -> Self {
        Self {
            agents,
            topology,
            make_worker,
            objective: ObjectiveOverride::default(),
            magnitudes: Magnitudes::default(),
            cancel: cancel.clone(),
            gave_up: None,
            interrupted: None,
        }
    }

    pub fn members(&self) -> &[Member] {
        &self.topology.members
    }

    /// Pairs `figures`, which are by member and share, with their central constraints.
    pub fn by_row<F: IntoIterator>(
        &self,
        figures: impl IntoIterator<Item = F>,
    ) -> impl Iterator<Item = (usize, F::Item)> {
        self.members().iter().zip(figures).flat_map(|(member, figures)| member.constraints().zip(figures))
    }

    /// `figures` gives a member's quotas and, if it has them, its own prices. Both are by share.
    pub fn shares<'b>(&self, figures: impl Fn(usize) -> (&'b [f64], &'b [f64])) -> Vec<Share> {
        let mut shares = Vec::new();
        for (at, member) in self.members().iter().enumerate() {
            let (quotas, prices) = figures(at);
            let prices = prices.iter().chain(std::iter::repeat(&f64::NAN));
            for ((&constraint, &quota), &price) in member.profile.constraints.iter().zip(quotas).zip(prices) {
                shares.push(Share { member: at as u32, others: 0, constraint, quota, price });
            }
        }
        shares
    }

    /// For each agent, the central constraints that its joint reports cover.
    pub fn joint_rows(&self) -> &[Vec<u32>] {
        &self.topology.joint_rows[..self.topology.agents]
    }

    pub fn saved_points(&mut self) -> &mut SavedPoints {
        &mut self.topology.saved_points
    }

    /// See [`Responder::take_point`].
    pub fn give_own_columns(&mut self, point: Vec<f64>) {
        self.topology.local_workers.last_mut().into_iter().for_each(|worker| worker.take_point(point.clone()));
    }

    /// Adds it as the last member, until [`Self::remove_own_columns`].
    pub fn add_own_sector(&mut self, sector: Sector, welcome: &Welcome) -> Result<(), RunError> {
        let name = sector.name.clone();
        let mut responder = (self.make_worker)(sector);
        let profile = responder.prepare(welcome, &self.cancel)?.profiles.pop().unwrap_or_default();
        self.restore_own_columns(OwnColumns(responder, Member::local(name, profile)));
        Ok(())
    }

    pub fn restore_own_columns(&mut self, OwnColumns(responder, member): OwnColumns) {
        let agent = self.topology.joint_rows.len();
        self.topology.local_workers.push(responder);
        self.topology.joint_rows.push(member.profile.constraints.clone());
        self.topology.members.push(Member { agent, ..member });
    }

    /// The last ones that were added.
    pub fn remove_own_columns(&mut self) -> Option<OwnColumns> {
        let responder = self.topology.local_workers.pop()?;
        self.topology.joint_rows.pop();
        Some(OwnColumns(responder, self.topology.members.pop()?))
    }

    /// After a [`Halt::Regrouped`]. The own columns stay.
    pub fn gather_again(&mut self) -> Result<(), Halt> {
        let members = self.agents.gather(&self.cancel)?;
        let own: Vec<OwnColumns> = std::iter::from_fn(|| self.remove_own_columns()).collect();
        self.topology.seat(members);
        own.into_iter().rev().for_each(|own| self.restore_own_columns(own));
        Ok(())
    }

    pub fn gave_up(&self) -> Option<Stop> {
        self.gave_up
    }

    /// Puts a question to every sector. They work on it in parallel.
    pub fn ask<Q: Question>(&mut self, mut question: impl FnMut(usize, &Member) -> Q) -> Result<Vec<Q::Answer>, Halt> {
        Ok(self.ask_some(|sector, member| Some(question(sector, member)))?.into_iter().flatten().collect())
    }

    /// Like [`Self::ask`], for a question that is not for all.
    pub fn ask_some<Q: Question>(
        &mut self,
        question: impl FnMut(usize, &Member) -> Option<Q>,
    ) -> Result<Vec<Option<Q::Answer>>, Halt> {
        self.insist_on_all()?;
        self.ask_those_left(question)
    }

    /// Like [`Self::ask`], for a run's last questions, which can do without the sectors that were given up.
    pub fn ask_or<Q: Question>(
        &mut self,
        question: impl Fn(usize, &Member) -> Q,
        stand_in: impl Fn(usize, &Member) -> Q::Answer,
    ) -> Result<Vec<Q::Answer>, Halt> {
        let answers = loop {
            match self.ask_those_left(|sector, member| Some(question(sector, member))) {
                Err(Halt::GaveUp(_)) => {}
                answers => break answers?,
            }
        };
        let completed = answers.into_iter().zip(&self.topology.members).enumerate();
        Ok(completed.map(|(sector, (answer, member))| answer.unwrap_or_else(|| stand_in(sector, member))).collect())
    }

    fn ask_those_left<Q: Question>(
        &mut self,
        mut question: impl FnMut(usize, &Member) -> Option<Q>,
    ) -> Result<Vec<Option<Q::Answer>>, Halt> {
        let (mut batches, mut is_asked) = (vec![Directives::default(); self.topology.joint_rows.len()], Vec::new());
        for (sector, member) in self.topology.members.iter().enumerate() {
            let kind = question(sector, member).map(Q::into_directive);
            is_asked.push(kind.is_some());
            batches[member.agent].each.extend(kind.map(|kind| Directive { sector: member.place, kind: Some(kind) }));
        }
        if !is_asked.contains(&true) {
            return Ok(is_asked.into_iter().map(|_| None).collect());
        }
        let received = self.exchange(batches)?;
        let mut reports = Vec::from_iter(received.into_iter().map(|reports| Some(reports?.each.into_iter())));
        let (mut answers, mut without_program) = (Vec::with_capacity(self.topology.members.len()), Vec::new());
        for (member, is_asked) in self.topology.members.iter().zip(is_asked) {
            let Some(reports) = reports[member.agent].as_mut().filter(|_| is_asked) else {
                answers.push(None);
                continue;
            };
            match reports.next().and_then(|report| report.kind) {
                Some(report::Kind::NoProgram(conflict)) => without_program.push(InfeasibleSector {
                    sector: if conflict.sector.is_empty() { member.name.clone() } else { conflict.sector },
                    rows: conflict.rows,
                    bounds: conflict.bounds,
                }),
                kind => {
                    match kind.and_then(Q::answer_in).filter(|answer| answer.is_valid(member.constraints().len())) {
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

    pub fn ask_own_columns<Q: Question>(&mut self, question: Q) -> Result<Q::Answer, Halt> {
        let each = vec![Directive { sector: 0, kind: Some(question.into_directive()) }];
        let (batch, worker) = (Directives { each, ..Directives::default() }, self.topology.local_workers.last_mut());
        let reports = worker.map(|worker| worker.answer(batch, &self.cancel)).transpose()?;
        let answer = reports.and_then(|mut reports| Q::answer_in(reports.each.pop()?.kind?));
        answer.ok_or_else(|| self.reject(self.topology.agents))
    }

    /// Has the agents that are left store their plans and their evidence. `prices` prove the bound, if there is one.
    pub fn hand_over(&mut self, directive: &HandOver, prices: Option<&[f64]>) -> Result<(), Halt> {
        let with_prices =
            |prices| Directives { hand_over: Some(HandOver { prices, ..directive.clone() }), ..Directives::default() };
        let mut batches = vec![with_prices(None); self.topology.agents];
        for member in self.topology.members.iter().filter(|member| member.is_branch()) {
            batches[member.agent] = with_prices(prices.map(|prices| self.objective.prices_for(member, 1.0, prices)));
        }
        loop {
            match self.exchange(batches.clone()) {
                Err(Halt::GaveUp(_)) => {}
                // A branch was solving for its own prices.
                Err(Halt::Interrupted(_)) if batches.iter().any(|batch| *batch != with_prices(None)) => {
                    batches.fill(with_prices(None))
                }
                reports => return reports.map(drop),
            }
        }
    }

    /// Sends each agent its batch, and returns the reports in the same order.
    fn exchange(&mut self, mut batches: Vec<Directives>) -> Result<Vec<Option<Reports>>, Halt> {
        match Effort::of_all(&batches) {
            Effort::Brief => None,
            Effort::LastSolve => self.interrupted,
            Effort::Round => self.cancel.raised(),
        }
        .map_or(Ok(()), |stop| Err(Halt::Interrupted(stop)))?;
        let for_local = batches.split_off(self.topology.agents);
        self.agents.send(batches, &self.cancel);
        let local_workers = self.topology.local_workers.iter_mut().zip(for_local);
        let from_local = local_workers.map(|(worker, batch)| worker.answer(batch, &self.cancel).map(Some));
        let from_local = from_local.collect::<Result<Vec<_>, _>>()?;
        let mut received = self.agents.receive(&self.cancel).map_err(|halt| self.noted(halt))?;
        if received.iter().flatten().any(|reports| reports.regrouped) {
            return Err(self.gave_up.map_or(Halt::Regrouped, Halt::GaveUp));
        }
        received.extend(from_local);
        if let Some(agent) = received.iter().position(|reports| reports.iter().any(|reports| reports.interrupted)) {
            self.interrupted = self.cancel.raised();
            return Err(self.interrupted.map_or_else(|| self.reject(agent), Halt::Interrupted));
        }
        Ok(received)
    }

    /// For an agent whose report is malformed.
    pub fn reject(&mut self, agent: usize) -> Halt {
        if agent >= self.topology.agents {
            return RunError::Malformed(vec![CENTRE.to_owned()]).into();
        }
        let halt = self.agents.expel(agent, MALFORMED, &self.cancel);
        self.noted(halt)
    }

    fn noted(&mut self, halt: Halt) -> Halt {
        if let Halt::GaveUp(stop) = halt {
            self.gave_up = Some(stop);
        }
        halt
    }

    pub fn insist_on_all(&self) -> Result<(), Halt> {
        self.gave_up.map_or(Ok(()), |stop| Err(Halt::GaveUp(stop)))
    }

    /// For each central constraint, the size of its largest coefficient as a power of two; 0 if it has none.
    pub fn row_sizes(&self, centre: &Lp) -> Vec<f64> {
        let rounded = |size: f64| if size > 0.0 { power_of_two(size) } else { 0.0 };
        let mut sizes = Vec::from_iter(centre.matrix.row_maxima().into_iter().map(rounded));
        for (row, size) in self.by_row(self.members().iter().map(|member| &member.profile.coefficient_sizes)) {
            sizes[row] = size.max(sizes[row]);
        }
        sizes
    }

    /// The typical return of a unit of activity.
    pub fn unit_return(&self, centre: &Lp) -> f64 {
        let sizes = self.topology.members.iter().flat_map(|member| self.objective.return_sizes(member));
        typical_size(sizes.chain(typical_size(centre.objective.iter().copied()))).unwrap_or(1.0)
    }
}
