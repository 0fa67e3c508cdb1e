//! Agents without a network, for tests.

use counterplan_shared::divided::CentreModel;
use counterplan_shared::protocol::{self, Directives, Reports, Responder};

use crate::{Agents, Member, RunError};

/// Answers come back last sent, first received, which no method may notice.
pub struct InMemory {
    responders: Vec<Box<dyn Responder>>,
    answered: Vec<(usize, Reports)>,
}

impl InMemory {
    /// Each responder comes with the positions of its sectors in the centre's list.
    pub fn join(
        centre: &CentreModel,
        agents: Vec<(Vec<usize>, Box<dyn Responder>)>,
    ) -> Result<(Self, Vec<Member>), RunError> {
        let welcome = protocol::welcome("", centre);
        let (mut responders, mut members) = (Vec::new(), Vec::new());
        for (agent, (sectors, mut responder)) in agents.into_iter().enumerate() {
            let ready = responder.prepare(&welcome)?;
            for ((sector, profile), place) in sectors.into_iter().zip(ready.profiles).zip(0..) {
                members.push((sector, Member { name: centre.sectors[sector].clone(), agent, place, profile }));
            }
            responders.push(responder);
        }
        members.sort_by_key(|(sector, _)| *sector);
        Ok((Self { responders, answered: Vec::new() }, members.into_iter().map(|(_, member)| member).collect()))
    }
}

impl Agents for InMemory {
    fn send(&mut self, agent: usize, directives: Directives) -> Result<(), RunError> {
        let reports = self.responders[agent].answer(directives)?;
        self.answered.push((agent, reports));
        Ok(())
    }

    fn receive(&mut self) -> Result<(usize, Reports), RunError> {
        Ok(self.answered.pop().expect("each receive follows a send"))
    }
}
