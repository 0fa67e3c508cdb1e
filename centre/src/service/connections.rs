//! The open streams, and what each of their events means for the run.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use counterplan_model::wording::{list, printable};
use counterplan_proto::Message;
use counterplan_shared::progress::MemberState;
use counterplan_shared::protocol::{Directives, Failure, Farewell, Reports, Welcome, agent_message, centre_message};
use foldhash::HashMap;
use tonic::Status;

use super::Meter;
use super::endpoint::{Event, Line};
use super::refusal::Refusal;
use super::registry::{Connection, Registry};

pub(super) struct Connections {
    events: Receiver<(Connection, Event)>,
    /// With the sequences of the directives that it has yet to answer.
    lines: HashMap<Connection, (Line, VecDeque<u64>)>,
    pub registry: Registry,
    /// The answer to a join: the welcome, and at last the farewell.
    greeting: centre_message::Body,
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
    pub fn new(events: Receiver<(Connection, Event)>, registry: Registry, welcome: Welcome, meter: Meter) -> Self {
        meter.note_presence(0, registry.size());
        meter.progress().lock().members =
            registry.awaited().map(|name| MemberState { name: name.to_owned(), ..MemberState::default() }).collect();
        Self { events, lines: HashMap::default(), registry, greeting: centre_message::Body::Welcome(welcome), meter }
    }

    pub fn has_line(&self, connection: Connection) -> bool {
        self.lines.contains_key(&connection)
    }

    /// Whether all that have joined have hung up.
    pub fn is_quiet(&self) -> bool {
        !self.lines.keys().any(|&connection| self.registry.knows(connection))
    }

    pub fn direct(&mut self, batches: impl Iterator<Item = (Connection, Directives)>) {
        let mut asked = Vec::new();
        for (connection, directives) in batches {
            if let Some((line, unanswered)) = self.lines.get_mut(&connection) {
                self.meter.note_bytes(directives.encoded_len());
                asked.push((connection, Instant::now()));
                unanswered.push_back(directives.sequence);
                line.post(centre_message::Body::Directives(directives));
            }
        }
        self.meter.progress().lock().asked.extend(asked);
    }

    /// To those that are here, and to those that come later.
    pub fn say_farewell(&mut self, farewell: Farewell) {
        self.greeting = centre_message::Body::Farewell(farewell);
        let joined = self.lines.iter().filter(|(connection, _)| self.registry.knows(**connection));
        joined.for_each(|(_, (line, _))| line.post(self.greeting.clone()));
    }

    /// Deals with one event, if it comes within `timeout`.
    pub fn listen(&mut self, timeout: Duration) -> Option<News> {
        let (connection, event) = self.events.recv_timeout(timeout).ok()?;
        let is_over = matches!(self.greeting, centre_message::Body::Farewell(_));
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

    fn hear(&mut self, connection: Connection, body: Option<agent_message::Body>) -> Result<Option<News>, Refusal> {
        use agent_message::Body;
        let (line, unanswered) = self.lines.get_mut(&connection).ok_or(Refusal::OutOfTurn)?;
        match body {
            Some(Body::Join(join)) => {
                let earlier = self.registry.apply(connection, &join, line.mandate.as_ref())?;
                line.post(self.greeting.clone());
                Ok(earlier.and_then(|earlier| self.lose(earlier, "it has connected anew")))
            }
            Some(Body::Ready(ready)) => {
                self.registry.register(connection, ready)?;
                line.allow_reports();
                self.change_members(connection, |member, sectors| {
                    (member.agent, member.sectors) = (Some(connection), sectors.to_vec())
                });
                self.note_presence();
                Ok(None)
            }
            Some(Body::Reports(reports)) => match unanswered.pop_front() {
                Some(sequence) if sequence == reports.sequence => {
                    self.meter.note_bytes(reports.encoded_len());
                    self.meter.progress().lock().asked.remove(&connection);
                    Ok(Some(News::Reports(connection, reports)))
                }
                awaited => Err(Refusal::Stale { answers: reports.sequence, awaited }),
            },
            Some(Body::Absentees(absentees)) => {
                let lost: foldhash::HashSet<String> = absentees.sectors.into_iter().collect();
                self.change_members(connection, |member, sectors| {
                    member.missing = sectors.iter().filter(|&sector| lost.contains(sector)).cloned().collect()
                });
                Ok(None)
            }
            Some(Body::Failure(failure)) if failure.withdraws => {
                Ok(self.lose(connection, &printable(&failure.message)))
            }
            Some(Body::Failure(failure)) if !unanswered.is_empty() => Ok(Some(News::Failure(failure))),
            Some(Body::Failure(failure)) => Err(Refusal::Failed(failure.message)),
            Some(Body::Piece(_)) | None => Err(Refusal::UnknownMessage),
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
        line.end(Status::failed_precondition(abridged(cause)));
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
        self.note_presence();
        Some(News::Lost(connection, sectors))
    }

    fn note_presence(&self) {
        self.meter.note_presence(self.registry.size() - self.registry.awaited().count(), self.registry.size());
    }
}

/// A status travels in a header, of which clients take only a few kilobytes.
fn abridged(cause: &str) -> String {
    printable(cause).chars().take(600).collect()
}
