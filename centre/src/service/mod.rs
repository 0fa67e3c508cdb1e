//! The way to the agents over gRPC. It gathers the agents, carries directives and reports, and waits for those it loses.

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

use counterplan_model::cancel::Cancel;
use counterplan_model::outcome::Stop;
use counterplan_model::wording::list;
use counterplan_shared::protocol::{Directives, Effort, Farewell, Reports};
use counterplan_shared::stop::StopRequest;
use foldhash::HashMap;
use tokio::runtime::Handle;
use tracing::Instrument;

use self::connections::{Connections, News};
pub use self::endpoint::Access;
pub use self::meter::Meter;
pub use self::registry::{Admission, SeatLog};
use self::registry::{Connection, Registry};
use crate::{Agents, Halt, Member, RunError};

/// While agents or their reports are awaited, the server looks this often whether to go on.
const POLL: Duration = Duration::from_millis(20);
const REMINDER: Duration = Duration::from_secs(10);
/// How long the agents get to take the farewell and hang up.
const PARTING: Duration = Duration::from_secs(5);
/// In a run that is being stopped: the time for a last solve, and for an agent to break off when it is told to. Brief
/// work cannot be broken off, and includes the writing of a large plan.
const LAST_SOLVE: Duration = Duration::from_millis(500);
const BREAKING_OFF: Duration = Duration::from_secs(1);
const BRIEF_WORK: Duration = Duration::from_secs(10);

/// How long a server waits, and for what.
pub struct Patience {
    /// For a missing agent.
    pub for_agent: Duration,
    /// For all the reports of one round. After that, the server makes the request.
    pub for_round: Option<(Duration, StopRequest)>,
    /// Whether the run has been asked to stop. The agents are told, since they may have had the same signal.
    pub is_closing: Box<dyn Fn() -> bool>,
}

/// Whoever started the run, and may have started its agents.
pub trait Supervisor {
    /// Whether to stop waiting for an agent. An error fails the run.
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        Ok(None)
    }

    fn note_loss(&mut self, _sectors: &[String]) {}
}

/// For members that are their owners' to start.
impl Supervisor for () {}

pub struct Server {
    connections: Connections,
    supervisor: Box<dyn Supervisor>,
    patience: Patience,
    /// The number of each agent, by its connection, as of the last gathering.
    agents: HashMap<Connection, usize>,
    sequence: u64,
    /// At the last gathering.
    first_sequence: u64,
    /// Of the directives that are out.
    effort: Effort,
    gave_up: Option<Stop>,
    late: Vec<String>,
    meter: Meter,
}

impl Server {
    pub fn listen(
        runtime: &Handle,
        (listener, access): (TcpListener, Access),
        admission: Admission,
        (supervisor, patience): (Box<dyn Supervisor>, Patience),
        meter: Meter,
    ) -> io::Result<Self> {
        let (sender, events) = channel();
        listener.set_nonblocking(true)?;
        let _context = runtime.enter();
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let gatekeeper = access.gatekeeper();
        runtime.spawn(endpoint::serve(listener, access, sender, meter.clone()).in_current_span());
        let connections = Connections::new(events, admission, gatekeeper, meter.clone());
        Ok(Self {
            connections,
            supervisor,
            patience,
            agents: HashMap::default(),
            sequence: 0,
            first_sequence: 0,
            effort: Effort::Brief,
            gave_up: None,
            late: Vec::new(),
            meter,
        })
    }

    /// Gives the agents a moment to hear the farewell and hang up, and latecomers `lingering` to ask for it. Returns
    /// the sectors whose models have changed.
    pub fn close(mut self, farewell: Farewell, lingering: Duration) -> Vec<String> {
        self.connections.say_farewell(farewell);
        let start = Instant::now();
        let sectors = self.connections.registry.admission.sectors.len();
        while start.elapsed() < lingering && self.connections.latecomers.len() != sectors
            || !self.connections.is_quiet() && start.elapsed() < PARTING
        {
            self.connections.listen(POLL);
        }
        let Connections { latecomers, registry: Registry { mut changed, .. }, .. } = self.connections;
        changed.extend(latecomers.into_iter().filter(|(_, is_outdated)| *is_outdated).map(|(sector, _)| sector));
        Vec::from_iter(changed)
    }

    /// Returns once every sector has an agent.
    fn await_all(&mut self, cancel: &Cancel) -> Result<(), Halt> {
        let (start, mut polled, mut reminders) = (Instant::now(), Instant::now(), u32::from(self.sequence == 0));
        while self.connections.registry.awaited().next().is_some() {
            if start.elapsed() >= REMINDER * reminders {
                reminders += 1;
                let left = self.patience.for_agent.saturating_sub(start.elapsed()).as_secs_f64();
                tracing::info!("waiting for {}, up to {left:.0} s more", list(self.connections.registry.awaited()));
            }
            if polled.elapsed() >= POLL {
                polled = Instant::now();
                self.pass_on_closing();
                let late = (start.elapsed() >= self.patience.for_agent).then_some(Stop::LostAgent);
                let asked = cancel.raised().map_or_else(|| self.supervisor.interruption(), |stop| Ok(Some(stop)))?;
                if let Some(stop) = asked.or(late) {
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

    fn regroup(&mut self, cancel: &Cancel) -> Halt {
        match self.gave_up {
            Some(stop) => Halt::GaveUp(stop),
            None => self.await_all(cancel).err().unwrap_or(Halt::Regrouped),
        }
    }

    fn pass_on_closing(&mut self) {
        if (self.patience.is_closing)() {
            self.connections.announce_closing();
        }
    }

    /// The sectors whose reports have not been `received`.
    fn working(&self, received: &[Option<Reports>]) -> Vec<String> {
        let has_answered = |connection| self.agents.get(&connection).is_none_or(|&agent| received[agent].is_some());
        self.connections.registry.sectors_without(has_answered).map(str::to_owned).collect()
    }

    fn keep_deadline(&mut self, received: &[Option<Reports>], waited: Duration) {
        let is_overdue = |(deadline, stop): &&(Duration, StopRequest)| waited > *deadline && !stop.is_made();
        if let Some((deadline, stop)) = self.patience.for_round.as_ref().filter(is_overdue) {
            stop.make_for(Stop::RoundDeadline);
            self.late = self.working(received);
            let (seconds, late) = (deadline.as_secs_f64(), list(&self.late));
            tracing::warn!("the round's deadline of {seconds} s has passed without the reports of {late}");
        }
    }

    /// Once the run is being stopped, has the agents break off their work, and later gives up those that do not.
    /// `interrupted` is when they were told.
    fn cut_short(
        &mut self,
        received: &[Option<Reports>],
        start: Instant,
        interrupted: &mut Option<Instant>,
        cancel: &Cancel,
    ) -> Result<(), Halt> {
        let Some(stop) = cancel.raised() else { return Ok(()) };
        let to_finish = if self.effort == Effort::Round { Duration::ZERO } else { LAST_SOLVE };
        let to_break_off = if self.effort == Effort::Brief { BRIEF_WORK } else { BREAKING_OFF };
        if interrupted.is_none() && start.elapsed() >= to_finish {
            self.connections.interrupt(self.sequence);
            *interrupted = Some(Instant::now());
        }
        if interrupted.is_none_or(|told| told.elapsed() < to_break_off) {
            return Ok(());
        }
        let deaf = self.agents.iter().filter(|(_, agent)| received[**agent].is_none());
        deaf.for_each(|(&connection, _)| self.connections.leave_behind(connection, stop));
        Err(Halt::GaveUp(*self.gave_up.insert(stop)))
    }
}

impl Agents for Server {
    fn gather(&mut self, cancel: &Cancel) -> Result<Vec<Member>, Halt> {
        loop {
            self.await_all(cancel)?;
            if let Some((connections, members)) = self.connections.registry.complete() {
                (self.agents, self.first_sequence) = (connections.into_iter().zip(0..).collect(), self.sequence);
                return Ok(members);
            }
        }
    }

    fn send(&mut self, mut batches: Vec<Directives>, cancel: &Cancel) {
        // A second directive shows that the first reports were sound, and that the run now rests on them.
        if self.sequence > self.first_sequence {
            self.connections.registry.pin_profiles();
        }
        self.pass_on_closing();
        // What is left of an exchange that a loss cut short would hold up the last directives.
        if cancel.raised().is_some() {
            self.connections.interrupt(self.sequence);
        }
        (self.sequence, self.effort) = (self.sequence + 1, Effort::of_all(&batches));
        let batch = |(&connection, &agent): (&Connection, &usize)| {
            (connection, Directives { sequence: self.sequence, ..std::mem::take(&mut batches[agent]) })
        };
        self.connections.direct(self.agents.iter().map(batch));
    }

    fn receive(&mut self, cancel: &Cancel) -> Result<Vec<Option<Reports>>, Halt> {
        let (start, mut reminders) = (Instant::now(), 1);
        let mut received = vec![None; self.agents.len()];
        let mut awaited = self.agents.keys().filter(|&&connection| self.connections.has_line(connection)).count();
        let (waited_in_round, mut interrupted) = (self.meter.waited_in_round(), None);
        while awaited > 0 {
            self.pass_on_closing();
            self.keep_deadline(&received, waited_in_round + start.elapsed());
            self.cut_short(&received, start, &mut interrupted, cancel)?;
            match self.connections.listen(POLL) {
                // Reports of an exchange that a loss cut short are of no use.
                Some(News::Reports(connection, reports)) if reports.sequence == self.sequence => {
                    received[self.agents[&connection]] = Some(reports);
                    awaited -= 1;
                }
                Some(News::Lost(connection, sectors)) if self.agents.contains_key(&connection) => {
                    self.supervisor.note_loss(&sectors);
                    return Err(self.regroup(cancel));
                }
                Some(News::Failure(failure)) => return Err(failure.into()),
                _ if start.elapsed() >= REMINDER * reminders => {
                    reminders *= 2;
                    let (slow, seconds) = (list(self.working(&received)), start.elapsed().as_secs());
                    tracing::info!(
                        "waiting for the reports of {slow}, whose agent is alive and has worked for {seconds} s"
                    );
                }
                _ => {}
            }
        }
        let seconds = received.iter().flatten().map(|reports| reports.seconds).filter(|seconds| seconds.is_finite());
        self.meter.note_exchange(start.elapsed(), seconds.fold(0.0, f64::max));
        Ok(received)
    }

    fn expel(&mut self, agent: usize, cause: &str, cancel: &Cancel) -> Halt {
        let found = self.agents.iter().find(|(_, known)| **known == agent);
        if let Some(News::Lost(_, sectors)) = found.and_then(|(&line, _)| self.connections.refuse(line, cause)) {
            self.supervisor.note_loss(&sectors);
        }
        self.regroup(cancel)
    }

    fn missing(&self) -> Vec<String> {
        let took_part = |connection| self.agents.is_empty() || self.agents.contains_key(&connection);
        self.connections.registry.sectors_without(took_part).map(str::to_owned).collect()
    }

    fn late(&self) -> Vec<String> {
        self.late.clone()
    }
}
