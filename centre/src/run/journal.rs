//! The centre's journal: all that a run needs to go on after its process is gone.

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Method, Quota, Round, named};
use counterplan_proto::Message;
use counterplan_proto::stored::journal_record::Kind as Entry;
use counterplan_proto::stored::{Checkpoint, Ending, FinishedRound, JournalRecord, Membership, OfficialQuota, Terms};
use counterplan_shared::fingerprint;
use counterplan_shared::protocol::{Farewell, Profile};
use counterplan_shared::record_log::{self, Kind, RecordLog};

use crate::{Member, Past, Settings};

const KIND: Kind = Kind { name: "journal", format: 1 };

pub struct Journal {
    log: RecordLog,
    terms: Terms,
    /// Stored only once they have begun to work, so that until then a wrong file can be exchanged.
    newcomers: Option<Membership>,
}

/// What a journal says of its run.
#[derive(Default)]
pub struct History {
    pub terms: Terms,
    /// Empty if the sectors never began.
    pub profiles: Vec<Profile>,
    pub past: Past,
    /// The text of `rounds.jsonl`, and the time at its last line.
    pub round_lines: String,
    pub seconds: f64,
    /// Set if the result files were written, and nothing has happened since.
    pub farewell: Option<Farewell>,
    pub whole_bytes: u64,
    /// Whether that is still to be written into the journal.
    pub starts_again: bool,
}

impl History {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let mut history = Self::default();
        let extent = record_log::read(path, KIND, |record| {
            let record = JournalRecord::decode(&record[..])?;
            record.kind.into_iter().for_each(|entry| history.enter(entry));
            Ok(())
        })?;
        if history.terms.run.is_empty() {
            return Err(InputError::new(path, "its first record is damaged").hint("--overwrite starts the run again"));
        }
        if extent.spoilt_bytes > 0 {
            let (path, bytes, round) = (path.display(), extent.spoilt_bytes, history.past.rounds);
            tracing::warn!("{path}: the last {bytes} bytes are torn or damaged; it is whole up to round {round}");
        }
        Ok(Self { whole_bytes: extent.whole_bytes, ..history })
    }

    fn enter(&mut self, entry: Entry) {
        match entry {
            Entry::Terms(terms) => {
                if !self.terms.run.is_empty() && self.terms.undivided != terms.undivided || terms.starts_again {
                    self.forget_members(self.past.rounds);
                }
                (self.terms, self.farewell) = (terms, None);
            }
            Entry::Membership(membership) => self.profiles = membership.profiles,
            Entry::Checkpoint(checkpoint) => self.past.checkpoint = Some(checkpoint),
            Entry::Round(round) => {
                (self.past.rounds, self.past.gap, self.seconds) = (round.round, round.gap, round.seconds);
                self.round_lines.extend([&round.line, "\n"]);
            }
            Entry::Ending(ending) => self.farewell = ending.farewell,
        }
    }

    /// For a run that turns from the dialogue to the undivided model, or back. It starts again after so many rounds.
    pub fn forget_members(&mut self, rounds: u64) {
        self.profiles.clear();
        self.past = Past { checkpoint: Some(Checkpoint { rounds, ..Checkpoint::default() }), rounds, gap: None };
    }

    /// For a run whose division is not known: it goes on with another `centre` and its sectors, from the beginning.
    pub fn start_again(&mut self, centre: &CentreModel) {
        self.forget_members(self.past.rounds);
        self.terms.fingerprint = fingerprint::of_centre(self.run(), centre);
        (self.terms.own_integers, self.farewell, self.starts_again) = (None, None, true);
        self.terms.first_prices.clear();
    }

    pub fn run(&self) -> &str {
        &self.terms.run
    }

    /// The number of agents that `solve` started.
    pub fn agents(&self) -> Option<usize> {
        Some(self.terms.agents as usize).filter(|&agents| agents > 0)
    }

    pub fn is_of(&self, centre: &CentreModel) -> bool {
        let has_same_integers = |stored: &Vec<u8>| *stored == fingerprint::of_integers(self.run(), &centre.lp);
        fingerprint::of_centre(self.run(), centre) == self.terms.fingerprint
            && self.terms.own_integers.as_ref().is_none_or(has_same_integers)
    }

    /// Whether any sector has declared integer activities, or may have had some without saying so.
    pub fn may_have_integers(&self) -> bool {
        self.profiles.iter().any(|profile| profile.integers.as_ref().is_none_or(|declared| !declared.is_empty()))
    }

    pub fn settings(&self) -> Settings {
        let quota = |OfficialQuota { sector, constraint, quota }| Quota {
            sector,
            constraint: constraint as usize,
            quota,
            shadow_price: None,
        };
        let terms = self.terms.clone();
        Settings {
            method: named(&terms.method)
                .or((terms.integers && terms.own_integers.is_none()).then_some(Method::Proposals)),
            gap: terms.gap,
            max_rounds: terms.max_rounds,
            polish: terms.polish,
            official_quotas: terms.official_plan.into_iter().map(quota).collect(),
            official_levels: terms.official_levels,
            requests: terms.requests,
            recalls: terms.recalls,
            first_prices: terms.first_prices,
            history: terms.history,
            integers: terms.integers,
            ..Settings::default()
        }
    }
}

impl Journal {
    /// A new journal, or the one that `history` was read from. Of `given`, only those fields count that the
    /// other arguments do not settle.
    pub fn open(
        path: &Path,
        history: Option<&History>,
        centre: &CentreModel,
        settings: &Settings,
        given: Terms,
    ) -> Result<Self, InputError> {
        let official = |quota: &Quota| OfficialQuota {
            sector: quota.sector.clone(),
            constraint: quota.constraint as u64,
            quota: quota.quota,
        };
        let terms = Terms {
            fingerprint: fingerprint::of_centre(&given.run, centre),
            method: settings.method.as_ref().map(Method::to_string).unwrap_or_default(),
            gap: settings.gap,
            max_rounds: settings.max_rounds,
            polish: settings.polish,
            official_plan: settings.official_quotas.iter().map(official).collect(),
            official_levels: settings.official_levels.clone(),
            requests: settings.requests.clone(),
            recalls: settings.recalls,
            first_prices: settings.first_prices.clone(),
            history: settings.history.clone(),
            integers: settings.integers,
            own_integers: Some(fingerprint::of_integers(&given.run, &centre.lp)),
            starts_again: history.is_some_and(|history| history.starts_again),
            ..given
        };
        let record = encoded(Entry::Terms(terms.clone()));
        let log = match history {
            None => RecordLog::create(path, KIND, [record])?,
            Some(history) => {
                let mut log = RecordLog::reopen(path, history.whole_bytes)?;
                log.append(&record)?;
                log
            }
        };
        Ok(Self { log, terms, newcomers: None })
    }

    /// Notes a change of strategy. If that changes `undivided`, see [`History::forget_members`].
    pub fn note_strategy(&mut self, strategy: Terms) -> Result<(), InputError> {
        let Terms { undivided, solvers, racer, chose_dialogue, .. } = strategy;
        self.newcomers.take_if(|_| undivided != self.terms.undivided);
        self.terms = Terms { undivided, solvers, racer, chose_dialogue, starts_again: false, ..self.terms.clone() };
        self.log.append(&encoded(Entry::Terms(self.terms.clone())))
    }

    pub fn note_members(&mut self, members: &[Member]) {
        self.newcomers = Some(Membership { profiles: members.iter().map(|member| member.profile.clone()).collect() });
    }

    pub fn note_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<(), InputError> {
        self.note_work(Entry::Checkpoint(checkpoint.clone()))
    }

    pub fn note_round(&mut self, round: &Round, seconds: f64, line: &str) -> Result<(), InputError> {
        let finished = FinishedRound { round: round.round, gap: round.gap, seconds, line: line.to_owned() };
        self.note_work(Entry::Round(finished))
    }

    pub fn note_ending(&mut self, farewell: &Farewell) -> Result<(), InputError> {
        self.log.append(&encoded(Entry::Ending(Ending { farewell: Some(farewell.clone()) })))
    }

    fn note_work(&mut self, entry: Entry) -> Result<(), InputError> {
        let mut entries = self.newcomers.take().map(Entry::Membership).into_iter().chain([entry]);
        entries.try_for_each(|entry| self.log.append(&encoded(entry)))
    }
}

fn encoded(entry: Entry) -> Vec<u8> {
    JournalRecord { kind: Some(entry) }.encode_to_vec()
}
