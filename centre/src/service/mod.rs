//! The gRPC side of the seam: gathers the agents, then carries directives and reports for the method's thread.

mod endpoint;
mod meter;
mod roster;

use std::io;
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use counterplan_proto::Message;
use counterplan_shared::divided::CentreModel;
use counterplan_shared::protocol::{
    self, CentreMessage, Directives, Farewell, Reports, Welcome, agent_message, centre_message,
};
use counterplan_shared::wording::list;
use foldhash::HashMap;
use tokio::runtime::Handle;

use self::endpoint::{Event, Outbox};
pub use self::meter::Meter;
use self::roster::{Connection, Roster};
use crate::{Agents, Member, RunError};

/// While agents are awaited, the caller is asked this often whether to go on.
const POLL: Duration = Duration::from_millis(50);
const REMINDER: Duration = Duration::from_secs(10);
/// How long the agents get to take the farewell and hang up.
const PARTING: Duration = Duration::from_secs(5);

pub struct Hub {
    events: Receiver<(Connection, Event)>,
    outboxes: HashMap<Connection, Outbox>,
    roster: Roster,
    welcome: Welcome,
    /// Each agent's connection, once the run has started.
    agents: Vec<Connection>,
    meter: Meter,
}

impl Hub {
    pub fn listen(
        runtime: &Handle,
        listener: TcpListener,
        centre: &CentreModel,
        run: &str,
        meter: Meter,
    ) -> io::Result<Self> {
        let (sender, events) = channel();
        listener.set_nonblocking(true)?;
        let _context = runtime.enter();
        runtime.spawn(endpoint::serve(tokio::net::TcpListener::from_std(listener)?, sender));
        Ok(Self {
            events,
            outboxes: HashMap::default(),
            roster: Roster::new(&centre.sectors, centre.lp.sides.len() + centre.ties.len()),
            welcome: protocol::welcome(run, centre),
            agents: Vec::new(),
            meter,
        })
    }

    /// Waits until every sector is ready, or until `give_up` has a reason.
    pub fn gather<R>(&mut self, mut give_up: impl FnMut() -> Option<R>) -> Result<Result<Vec<Member>, R>, RunError> {
        let (mut polled, mut reminded) = (Instant::now(), Instant::now());
        loop {
            if let Ok((connection, event)) = self.events.recv_timeout(POLL) {
                self.handle(connection, event)?;
            }
            if let Some((agents, members)) = self.roster.complete() {
                self.agents = agents;
                return Ok(Ok(members));
            }
            if polled.elapsed() >= POLL {
                polled = Instant::now();
                if let Some(reason) = give_up() {
                    return Ok(Err(reason));
                }
            }
            if reminded.elapsed() > REMINDER {
                reminded = Instant::now();
                tracing::info!("waiting for {}", list(self.roster.awaited()));
            }
        }
    }

    pub fn say_farewell(&self, farewell: &Farewell) {
        self.outboxes
            .keys()
            .for_each(|&connection| self.post(connection, centre_message::Body::Farewell(farewell.clone())));
    }

    /// Gives the agents a moment to hear the farewell and hang up.
    pub fn close(mut self) {
        let deadline = Instant::now() + PARTING;
        while !self.outboxes.is_empty() {
            match self.events.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok((connection, Event::Closed(_))) => drop(self.outboxes.remove(&connection)),
                Ok(_) => {}
                Err(_) => break,
            }
        }
    }

    /// Deals with an event. Reports of the run's agents are passed on.
    fn handle(&mut self, connection: Connection, event: Event) -> Result<Option<(usize, Reports)>, RunError> {
        use agent_message::Body;
        let agent = self.agents.iter().position(|&known| known == connection);
        let body = match event {
            Event::Opened(outbox) => return Ok(self.outboxes.insert(connection, outbox).and(None)),
            Event::Closed(cause) => return self.dismiss(connection, cause).map(|()| None),
            Event::Message(_) if !self.outboxes.contains_key(&connection) => return Ok(None),
            Event::Message(message) => message.body,
        };
        let accepted = match (body, agent) {
            (Some(Body::Reports(reports)), Some(agent)) => {
                self.meter.note_received(reports.encoded_len(), reports.seconds);
                return Ok(Some((agent, reports)));
            }
            (Some(Body::Failure(failure)), Some(_)) => return Err(failure.into()),
            (Some(Body::Failure(failure)), None) => Err(failure.message),
            (Some(Body::Join(join)), None) => self
                .roster
                .admit(connection, &join)
                .map(|()| self.post(connection, centre_message::Body::Welcome(self.welcome.clone()))),
            (Some(Body::Ready(ready)), None) => self.roster.take_profiles(connection, ready),
            _ => Err("it sent a message out of turn".into()),
        };
        if let Err(cause) = accepted {
            tracing::warn!("refused an agent: {}", counterplan_shared::wording::printable(&cause));
            let _ = self.outboxes[&connection].send(Err(tonic::Status::failed_precondition(&cause)));
            self.dismiss(connection, cause)?;
        }
        Ok(None)
    }

    /// Before the start, an agent's seats are free again. After it, the run cannot go on.
    fn dismiss(&mut self, connection: Connection, cause: String) -> Result<(), RunError> {
        self.outboxes.remove(&connection);
        let sectors = self.roster.release(connection);
        if self.agents.contains(&connection) {
            return Err(RunError::Lost { sectors, cause });
        }
        if !sectors.is_empty() {
            tracing::warn!("the agent of {} left before the start", list(sectors));
        }
        Ok(())
    }

    /// A failed send shows as the connection's `Closed` event.
    fn post(&self, connection: Connection, body: centre_message::Body) {
        self.outboxes.get(&connection).map(|outbox| outbox.send(Ok(CentreMessage { body: Some(body) })));
    }
}

impl Agents for Hub {
    fn send(&mut self, agent: usize, directives: Directives) -> Result<(), RunError> {
        self.meter.note_sent(directives.sequence, directives.encoded_len());
        self.post(self.agents[agent], centre_message::Body::Directives(directives));
        Ok(())
    }

    fn receive(&mut self) -> Result<(usize, Reports), RunError> {
        let start = Instant::now();
        loop {
            let (connection, event) =
                self.events.recv().map_err(|_| RunError::Agent("the centre's service has ended".into()))?;
            if let Some(reports) = self.handle(connection, event)? {
                self.meter.note_wait(start.elapsed());
                return Ok(reports);
            }
        }
    }
}
