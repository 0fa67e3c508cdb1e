//! What stands between an owner's model and a centre that someone else runs: a guard, an audit log, and a tally.

mod audit;
mod guard;
mod tally;

use counterplan_model::InputError;
use counterplan_model::wording::count;
use counterplan_shared::protocol::{
    Agenda, Asked, Directives, Failure, Ready, Reports, Welcome, agent_message, centre_message,
};

pub use self::audit::Audit;
use self::guard::{Guard, Refusal};
use self::tally::Tally;

/// For an agent or a branch. No answer leaves unless the audit log, if there is one, has it.
#[derive(Default)]
pub struct Discretion {
    guard: Guard,
    tally: Tally,
    audit: Option<Audit>,
    /// Why the audit log could not be kept up. The member has withdrawn.
    pub unaudited: Option<InputError>,
}

impl Discretion {
    pub fn new(audit: Option<Audit>) -> Self {
        Self { audit, ..Self::default() }
    }

    /// Takes up what a predecessor has been asked.
    pub fn recall(&mut self, asked: Asked) {
        self.guard.asked = asked;
    }

    pub fn prepare(
        &mut self,
        welcome: &Welcome,
        prepare: impl FnOnce() -> Result<Ready, Failure>,
    ) -> Result<Ready, Failure> {
        self.record(|audit| audit.question(centre_message::Body::Welcome(welcome.clone())))?;
        let ready = self.guard.welcome(welcome).map_err(refusal).and_then(|()| {
            welcome.agenda.iter().for_each(|agenda| tracing::info!("{}", announced(agenda)));
            prepare()
        });
        let ready = self.release(ready, agent_message::Body::Ready)?;
        self.guard.ready(&ready);
        self.tally.profiles = ready.profiles.iter().map(|profile| profile.sectors.len().max(1)).sum();
        Ok(ready)
    }

    /// `answer` also gets what must be remembered of these directives, before they are answered.
    pub fn answer(
        &mut self,
        directives: Directives,
        answer: impl FnOnce(Directives, &Asked) -> Result<Reports, Failure>,
    ) -> Result<Reports, Failure> {
        self.record(|audit| audit.question(centre_message::Body::Directives(directives.clone())))?;
        let reports =
            self.guard.admit(&directives).map_err(refusal).and_then(|()| answer(directives, &self.guard.asked));
        self.release(reports, agent_message::Body::Reports).inspect(|reports| self.tally.note(reports))
    }

    /// In words, since this process began. `None` if it has told nothing.
    pub fn disclosed(&self) -> Option<String> {
        (self.tally.profiles > 0).then(|| self.tally.to_string())
    }

    fn release<T: Clone>(
        &mut self,
        answer: Result<T, Failure>,
        body: fn(T) -> agent_message::Body,
    ) -> Result<T, Failure> {
        self.record(|audit| audit.answer(answer.clone().map_or_else(agent_message::Body::Failure, body)))?;
        answer
    }

    fn record(&mut self, write: impl FnOnce(&mut Audit) -> Result<(), InputError>) -> Result<(), Failure> {
        self.audit.as_mut().map_or(Ok(()), write).map_err(|error| {
            self.unaudited = Some(error);
            Failure::withdrawal("it cannot write its audit log")
        })
    }
}

fn refusal(refusal: Refusal) -> Failure {
    Failure::new(format!("an agent refuses {refusal}"))
}

fn announced(Agenda { method, polish, cites, drafts, integers }: &Agenda) -> String {
    let extras = [
        cites.then(|| "an official plan".into()),
        (*drafts > 0).then(|| format!("up to {}", count(*drafts as usize, "draft"))),
        polish.then(|| "polishing".into()),
        (!integers).then(|| "integers relaxed".into()),
    ];
    let extras: Vec<String> = extras.into_iter().flatten().collect();
    let with = if extras.is_empty() { "" } else { ", with " };
    format!("the centre announces the method {method}{with}{}", extras.join(" and "))
}
