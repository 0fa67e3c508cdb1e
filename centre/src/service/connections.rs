//! The open streams, and what each of their events means for the run.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use counterplan_model::outcome::Stop;
use counterplan_model::wording::{list, printable};
use counterplan_proto::Message;
use counterplan_shared::progress::MemberState;
use counterplan_shared::protocol::centre_message::Body;
use counterplan_shared::protocol::{Closing, Directives, Duties, Failure, Farewell, Reports, agent_message, stopped};
use counterplan_shared::tls::Gatekeeper;
use foldhash::HashMap;
use tonic::Status;

use super::Meter;
use super::endpoint::{Event, Line};
use super::refusal::Refusal;
use super::registry::{Admission, Connection, Registry};

/// The certificates of the open streams are looked up in the revocation list this often.
const REVIEW: Duration = Duration::from_secs(1);
/// A refusal has no answer, so it gets this long to reach its agent before the process may end.
const DELIVERY: Duration = Duration::from_secs(1);

pub(super) struct Connections {
    events: Receiver<(Connection, Event)>,
    /// With the sequences of the directives that it has yet to answer.
    lines: HashMap<Connection, (Line, VecDeque<u64>)>,
    pub registry: Registry,
    /// The answer to a join: the welcome, and at last the farewell.
    greeting: Body,
    /// By sector. Each agent is welcomed with its own alone.
    duties: HashMap<String, Duties>,
    has_announced_closing: bool,
    /// With the time at which it was last asked.
    gatekeeper: Option<(Arc<Gatekeeper>, Instant)>,
    /// The sectors that have come after the farewell, and whether each has a model that has changed since.
    pub latecomers: BTreeMap<String, bool>,
    last_refusal: Option<Instant>,
    meter: Meter,
}

/// What concerns the run.
#[expect(clippy::large_enum_variant, reason = "nearly all news is reports, and none is stored")]
pub(super) enum News {
    Reports(Connection, Reports),
    Failure(Failure),
    /// With its sectors.
    Lost(Connection, Vec<String>),
}

impl Connections {
    pub fn new(
        events: Receiver<(Connection, Event)>,
        admission: Admission,
        gatekeeper: Option<Arc<Gatekeeper>>,
        meter: Meter,
    ) -> Self {
        let (mut welcome, registry) = (admission.welcome.clone(), Registry::new(admission));
        let awaited = |name: &str| MemberState { name: name.to_owned(), ..MemberState::default() };
        meter.note_members(|members| *members = registry.awaited().map(awaited).collect());
        let duties = welcome.duties.drain(..).map(|duties| (duties.sector.clone(), duties)).collect();
        Self {
            events,
            lines: HashMap::default(),
            registry,
            greeting: Body::Welcome(welcome),
            duties,
            has_announced_closing: false,
            gatekeeper: gatekeeper.map(|gatekeeper| (gatekeeper, Instant::now())),
            latecomers: BTreeMap::new(),
            last_refusal: None,
            meter,
        }
    }

    pub fn has_line(&self, connection: Connection) -> bool {
        self.lines.contains_key(&connection)
    }

    /// Whether all that have joined have hung up, and no refusal is on its way.
    pub fn is_quiet(&self) -> bool {
        !self.lines.keys().any(|&connection| self.registry.knows(connection))
            && self.last_refusal.is_none_or(|sent| sent.elapsed() >= DELIVERY)
    }

    pub fn direct(&mut self, batches: impl Iterator<Item = (Connection, Directives)>) {
        let mut asked = Vec::new();
        for (connection, directives) in batches {
            if let Some((line, unanswered)) = self.lines.get_mut(&connection) {
                self.meter.note_bytes(directives.encoded_len());
                asked.push((connection, Instant::now()));
                unanswered.push_back(directives.sequence);
                line.post(Body::Directives(directives));
            }
        }
        self.meter.progress().lock().asked.extend(asked);
    }

    /// Only the first call counts.
    pub fn announce_closing(&mut self) {
        if !std::mem::replace(&mut self.has_announced_closing, true) {
            self.heeding().for_each(|(line, _)| line.post(Body::Closing(Closing::default())));
        }
    }

    /// To those that are still at work on the directives up to `sequence`.
    pub fn interrupt(&self, sequence: u64) {
        let working = self.heeding().filter(|(_, unanswered)| !unanswered.is_empty());
        working.for_each(|(line, _)| line.post(Body::Closing(Closing { interrupt: sequence })));
    }

    /// A small agent, which gives no evidence, need not read its stream while it works.
    fn heeding(&self) -> impl Iterator<Item = &(Line, VecDeque<u64>)> {
        self.lines.iter().filter(|(connection, _)| self.registry.proves(**connection)).map(|(_, line)| line)
    }

    /// For an agent that a stopped run cannot wait for. It has no part in the plan.
    pub fn leave_behind(&mut self, connection: Connection, stop: Stop) {
        self.lines.get(&connection).inspect(|(line, _)| line.post(Body::Farewell(stopped(Some(stop)))));
        self.lose(connection, "it does not break off its work, and the run is stopping");
    }

    /// To those that are here, and to those that come later.
    pub fn say_farewell(&mut self, farewell: Farewell) {
        self.greeting = Body::Farewell(farewell);
        let joined = self.lines.iter().filter(|(connection, _)| self.registry.knows(**connection));
        joined.for_each(|(_, (line, _))| line.post(self.greeting.clone()));
    }

    /// Deals with one event, if it comes within `timeout`.
    pub fn listen(&mut self, timeout: Duration) -> Option<News> {
        if let Some(revoked) = self.revoked() {
            return self.refuse(revoked, &Refusal::Revoked.to_string());
        }
        let (connection, event) = self.events.recv_timeout(timeout).ok()?;
        let is_over = matches!(self.greeting, Body::Farewell(_));
        match event {
            Event::Opened(line) => self.lines.insert(connection, (line, VecDeque::new())).and(None),
            Event::Closed(_) | Event::Garbled(_) if is_over => {
                self.registry.release(connection);
                self.lines.remove(&connection).and(None)
            }
            Event::Closed(cause) => self.lose(connection, &cause),
            Event::Garbled(cause) => self.refuse(connection, &cause),
            Event::Message(_) if !self.has_line(connection) => None,
            Event::Message(message) if is_over && !matches!(message.body, Some(agent_message::Body::Join(_))) => None,
            Event::Message(message) => self
                .hear(connection, message.body)
                .unwrap_or_else(|refusal| self.refuse(connection, &refusal.to_string())),
        }
    }

    /// A stream whose certificate has been revoked since its handshake.
    fn revoked(&mut self) -> Option<Connection> {
        let (gatekeeper, asked) = self.gatekeeper.as_mut().filter(|(_, asked)| asked.elapsed() >= REVIEW)?;
        let holders =
            self.lines.iter().filter_map(|(&connection, (line, _))| Some((connection, line.mandate.as_ref()?)));
        gatekeeper.revoked(holders).pop().or_else(|| {
            *asked = Instant::now();
            None
        })
    }

    fn hear(&mut self, connection: Connection, body: Option<agent_message::Body>) -> Result<Option<News>, Refusal> {
        use agent_message::Body as Heard;
        let (line, unanswered) = self.lines.get_mut(&connection).ok_or(Refusal::OutOfTurn)?;
        match body {
            Some(Heard::Join(join)) => {
                let earlier = self.registry.apply(connection, &join, line.mandate.as_ref())?;
                if matches!(self.greeting, Body::Farewell(_)) {
                    let is_outdated = join.outdated_run == self.registry.admission.welcome.run;
                    self.latecomers.extend(join.sectors.iter().map(|sector| (sector.clone(), is_outdated)));
                    if is_outdated {
                        return Err(Refusal::Outdated);
                    }
                }
                let mut greeting = self.greeting.clone();
                if let Body::Welcome(welcome) = &mut greeting {
                    welcome.duties =
                        join.sectors.iter().filter_map(|sector| self.duties.get(sector)).cloned().collect();
                }
                line.post(greeting);
                // If that is another process, and not this one's dead stream, it must not come back and do the same.
                if let Some((earlier, _)) = earlier.and_then(|earlier| self.lines.get(&earlier)) {
                    earlier.end(Status::failed_precondition(Refusal::Displaced.to_string()));
                }
                Ok(earlier.and_then(|earlier| self.lose(earlier, "it has connected anew")))
            }
            Some(Heard::Ready(ready)) => {
                self.registry.register(connection, ready)?;
                line.allow_reports();
                line.mandate.iter().for_each(|mandate| self.registry.note_seat(connection, &line.peer, mandate));
                self.change_members(connection, |member, sectors| {
                    (member.agent, member.sectors) = (Some(connection), sectors.to_vec())
                });
                Ok(None)
            }
            Some(Heard::Reports(reports)) => match unanswered.pop_front() {
                Some(sequence) if sequence == reports.sequence => {
                    self.meter.note_bytes(reports.encoded_len());
                    self.meter.progress().lock().asked.remove(&connection);
                    Ok(Some(News::Reports(connection, reports)))
                }
                awaited => Err(Refusal::Stale { answers: reports.sequence, awaited }),
            },
            Some(Heard::Absentees(absentees)) => {
                let lost: foldhash::HashSet<String> = absentees.sectors.into_iter().collect();
                self.change_members(connection, |member, sectors| {
                    let missing = Vec::from_iter(sectors.iter().filter(|&sector| lost.contains(sector)).cloned());
                    if missing.iter().any(|sector| !member.missing.contains(sector)) {
                        self.meter.note_loss();
                    }
                    member.missing = missing;
                });
                Ok(None)
            }
            Some(Heard::Failure(failure)) if failure.withdraws => {
                Ok(self.lose(connection, &printable(&failure.message)))
            }
            Some(Heard::Failure(failure)) if !unanswered.is_empty() => Ok(Some(News::Failure(failure))),
            Some(Heard::Failure(failure)) => Err(Refusal::Failed(failure.message)),
            Some(Heard::Piece(_)) | None => Err(Refusal::UnknownMessage),
        }
    }

    /// Tells the agent why, and ends its stream.
    pub fn refuse(&mut self, connection: Connection, cause: &str) -> Option<News> {
        let (line, _) = self.lines.remove(&connection)?;
        let whom = match list(self.registry.sectors_of(connection)) {
            sectors if sectors.is_empty() => format!("an agent at {}", line.peer),
            sectors => format!("the agent of {sectors}"),
        };
        self.meter.note_refusal(&whom, cause);
        // A status travels in a header, of which clients take only a few kilobytes.
        line.end(Status::failed_precondition(String::from_iter(printable(cause).chars().take(600))));
        self.last_refusal = Some(Instant::now());
        self.release(connection)
    }

    fn lose(&mut self, connection: Connection, cause: &str) -> Option<News> {
        self.lines.remove(&connection)?;
        let news = self.release(connection);
        if let Some(News::Lost(_, sectors)) = &news {
            tracing::warn!("lost the agent of {}: {cause}", list(sectors));
        }
        news
    }

    /// `change` also gets the sectors below each of the connection's members.
    fn change_members(&self, connection: Connection, change: impl Fn(&mut MemberState, &[String])) {
        self.meter.note_members(|members| {
            self.registry.members_of(connection).for_each(|(at, sectors)| change(&mut members[at], sectors))
        });
    }

    fn release(&mut self, connection: Connection) -> Option<News> {
        self.meter.progress().lock().asked.remove(&connection);
        self.change_members(connection, |member, _| {
            (member.agent, member.missing, member.losses) = (None, Vec::new(), member.losses + 1)
        });
        let sectors = Some(self.registry.release(connection)).filter(|sectors| !sectors.is_empty())?;
        self.meter.note_loss();
        Some(News::Lost(connection, sectors))
    }
}
