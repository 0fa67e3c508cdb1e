//! The gRPC side of the seam: gathers the agents, carries directives and reports, and waits for those it loses.

mod connections;
mod endpoint;
mod gate;
mod meter;
mod refusal;
mod registry;
mod watching;

use std::io;
use std::net::TcpListener;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use counterplan_model::outcome::Stop;
use counterplan_model::wording::list;
use counterplan_shared::protocol::{Directives, Farewell, Reports};
use foldhash::HashMap;
use tokio::runtime::Handle;
use tracing::Instrument;

use self::connections::{Connections, News};
pub use self::endpoint::Access;
pub use self::meter::Meter;
pub use self::registry::Admission;
use self::registry::{Connection, Registry};
use crate::{Agents, Halt, Member, RunError};

/// While agents are awaited, the supervisor is asked this often whether to go on.
const POLL: Duration = Duration::from_millis(20);
const REMINDER: Duration = Duration::from_secs(10);
/// How long the agents get to take the farewell and hang up.
const PARTING: Duration = Duration::from_secs(5);

/// Whoever started the run, and may have started its agents.
pub trait Supervisor {
    /// Whether to stop waiting for an agent. An error fails the run.
    fn interruption(&mut self) -> Result<Option<Stop>, RunError>;

    fn note_loss(&mut self, _sectors: &[String]) {}
}

pub struct Server {
    connections: Connections,
    supervisor: Box<dyn Supervisor>,
    /// How long it waits for a missing agent.
    patience: Duration,
    /// The number of each agent, by its connection, as of the last gathering.
    agents: HashMap<Connection, usize>,
    sequence: u64,
    /// At the last gathering.
    first_sequence: u64,
    gave_up: Option<Stop>,
    meter: Meter,
}

impl Server {
    pub fn listen(
        runtime: &Handle,
        (listener, access): (TcpListener, Access),
        admission: Admission,
        (supervisor, patience): (Box<dyn Supervisor>, Duration),
        meter: Meter,
    ) -> io::Result<Self> {
        let (sender, events) = channel();
        listener.set_nonblocking(true)?;
        let _context = runtime.enter();
        let listener = tokio::net::TcpListener::from_std(listener)?;
        runtime.spawn(endpoint::serve(listener, access, sender, meter.clone()).in_current_span());
        let (welcome, registry) = (admission.welcome.clone(), Registry::new(admission));
        let connections = Connections::new(events, registry, welcome, meter.clone());
        Ok(Self {
            connections,
            supervisor,
            patience,
            agents: HashMap::default(),
            sequence: 0,
            first_sequence: 0,
            gave_up: None,
            meter,
        })
    }

    /// Gives the agents a moment to hear the farewell and hang up, and latecomers `lingering` to ask for it.
    pub fn close(mut self, farewell: Farewell, lingering: Duration) {
        self.connections.say_farewell(farewell);
        let start = Instant::now();
        while start.elapsed() < lingering || !self.connections.is_quiet() && start.elapsed() < PARTING {
            self.connections.listen(POLL);
        }
    }

    /// Returns once every sector has an agent.
    fn await_all(&mut self) -> Result<(), Halt> {
        let (start, mut polled, mut reminders) = (Instant::now(), Instant::now(), u32::from(self.sequence == 0));
        while self.connections.registry.awaited().next().is_some() {
            if start.elapsed() >= REMINDER * reminders {
                reminders += 1;
                let left = self.patience.saturating_sub(start.elapsed()).as_secs_f64();
                tracing::info!("waiting for {}, up to {left:.0} s more", list(self.connections.registry.awaited()));
            }
            if polled.elapsed() >= POLL {
                polled = Instant::now();
                let late = (start.elapsed() >= self.patience).then_some(Stop::LostAgent);
                if let Some(stop) = self.supervisor.interruption()?.or(late) {
                    tracing::warn!("no longer waiting for {}", list(self.connections.registry.awaited()));
                    return Err(Halt::GaveUp(*self.gave_up.insert(stop)));
                }
            }
            match self.connections.listen(POLL) {
                Some(News::Lost(_, sectors)) => self.supervisor.note_loss(&sectors),
                Some(News::Failure(failure)) => return Err(failure.into()),
                _ => {}
            }
        }
        Ok(())
    }

    fn regroup(&mut self) -> Halt {
        match self.gave_up {
            Some(stop) => Halt::GaveUp(stop),
            None => self.await_all().err().unwrap_or(Halt::Regrouped),
        }
    }

    fn remind_of_slow(&self, received: &[Option<Reports>], waited: Duration) {
        let has_answered = |connection| self.agents.get(&connection).is_none_or(|&agent| received[agent].is_some());
        let slow = list(self.connections.registry.sectors_without(has_answered));
        tracing::info!(
            "waiting for the reports of {slow}, whose agent is alive and has worked for {} s",
            waited.as_secs()
        );
    }
}

impl Agents for Server {
    fn gather(&mut self) -> Result<Vec<Member>, Halt> {
        loop {
            self.await_all()?;
            if let Some((connections, members)) = self.connections.registry.complete() {
                (self.agents, self.first_sequence) = (connections.into_iter().zip(0..).collect(), self.sequence);
                return Ok(members);
            }
        }
    }

    fn send(&mut self, mut batches: Vec<Directives>) {
        // A second directive shows that the first reports were sound, and that the run now rests on them.
        if self.sequence > self.first_sequence {
            self.connections.registry.pin_profiles();
        }
        self.sequence += 1;
        let batch = |(&connection, &agent): (&Connection, &usize)| {
            (connection, Directives { sequence: self.sequence, ..std::mem::take(&mut batches[agent]) })
        };
        self.connections.direct(self.agents.iter().map(batch));
    }

    fn receive(&mut self) -> Result<Vec<Option<Reports>>, Halt> {
        let (start, mut reminders) = (Instant::now(), 1);
        let mut received = vec![None; self.agents.len()];
        let mut awaited = self.agents.keys().filter(|&&connection| self.connections.has_line(connection)).count();
        while awaited > 0 {
            match self.connections.listen(REMINDER) {
                // Reports of an exchange that a loss cut short are of no use.
                Some(News::Reports(connection, reports)) if reports.sequence == self.sequence => {
                    received[self.agents[&connection]] = Some(reports);
                    awaited -= 1;
                }
                Some(News::Lost(connection, sectors)) if self.agents.contains_key(&connection) => {
                    self.supervisor.note_loss(&sectors);
                    return Err(self.regroup());
                }
                Some(News::Failure(failure)) => return Err(failure.into()),
                _ if start.elapsed() >= REMINDER * reminders => {
                    reminders *= 2;
                    self.remind_of_slow(&received, start.elapsed());
                }
                _ => {}
            }
        }
        let seconds = received.iter().flatten().map(|reports| reports.seconds).filter(|seconds| seconds.is_finite());
        self.meter.note_exchange(start.elapsed(), seconds.fold(0.0, f64::max));
        Ok(received)
    }

    fn expel(&mut self, agent: usize, cause: &str) -> Halt {
        let connection = self.agents.iter().find(|(_, known)| **known == agent).map(|(&connection, _)| connection);
        if let Some(News::Lost(_, sectors)) =
            connection.and_then(|connection| self.connections.refuse(connection, cause))
        {
            self.supervisor.note_loss(&sectors);
        }
        self.regroup()
    }

    fn missing(&self) -> Vec<String> {
        let took_part = |connection| self.agents.is_empty() || self.agents.contains_key(&connection);
        self.connections.registry.sectors_without(took_part).map(str::to_owned).collect()
    }
}
