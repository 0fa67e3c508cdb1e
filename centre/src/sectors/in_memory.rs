//! Agents without a network, which answer on the caller's thread.

use counterplan_model::cancel::Cancel;
use counterplan_shared::protocol::{Directives, Reports, Responder, Welcome};

use crate::{Agents, Halt, Member, RunError};

pub struct InMemory {
    responders: Vec<Box<dyn Responder>>,
    members: Vec<Member>,
    sent: Vec<Directives>,
}

impl InMemory {
    /// Each responder comes with the positions of its sectors among `names`.
    pub fn join(
        names: &[String],
        welcome: &Welcome,
        agents: Vec<(Vec<usize>, Box<dyn Responder>)>,
    ) -> Result<Self, RunError> {
        let (mut responders, mut members) = (Vec::new(), Vec::new());
        for (agent, (sectors, mut responder)) in agents.into_iter().enumerate() {
            let ready = responder.prepare(welcome, &Cancel::NEVER)?;
            for ((sector, profile), place) in sectors.into_iter().zip(ready.profiles).zip(0..) {
                members.push((sector, Member { agent, place, ..Member::local(names[sector].clone(), profile) }));
            }
            responders.push(responder);
        }
        members.sort_by_key(|(sector, _)| *sector);
        Ok(Self { responders, members: members.into_iter().map(|(_, member)| member).collect(), sent: Vec::new() })
    }

    /// Puts a successor in an agent's place.
    pub fn replace(&mut self, welcome: &Welcome, agent: usize, responder: Box<dyn Responder>) -> Result<(), RunError> {
        self.responders[agent] = responder;
        self.responders[agent].prepare(welcome, &Cancel::NEVER)?;
        Ok(())
    }
}

impl Agents for InMemory {
    fn gather(&mut self, _: &Cancel) -> Result<Vec<Member>, Halt> {
        Ok(self.members.clone())
    }

    fn send(&mut self, batches: Vec<Directives>, _: &Cancel) {
        self.sent = batches;
    }

    fn receive(&mut self, cancel: &Cancel) -> Result<Vec<Option<Reports>>, Halt> {
        let asked = self.responders.iter_mut().zip(self.sent.drain(..));
        asked.map(|(responder, batch)| Ok(Some(responder.answer(batch, cancel)?))).collect()
    }

    fn expel(&mut self, agent: usize, _: &str, _: &Cancel) -> Halt {
        let hosted = self.members.iter().filter(|member| member.agent == agent);
        RunError::Malformed(hosted.map(|member| member.name.clone()).collect()).into()
    }
}
