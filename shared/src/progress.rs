//! A run as it goes on, for those who watch. The run updates a [`SharedProgress`], and never waits for a reader.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use counterplan_model::Names;
use counterplan_model::outcome::{Round, Status, Traffic};
use serde::{Deserialize, Serialize};

/// Beyond these, every other one is let go.
const KEPT_ROUNDS: usize = 1_000;
const KEPT_ALLOTMENTS: usize = 200;
const KEPT_FIGURES: usize = 1_000_000;
/// An agent is slow once it has worked this long on one directive, and so many times as long as is usual.
const SLOW: Duration = Duration::from_secs(2);
const SLOW_FACTOR: u32 = 4;
/// A reader that has looked within this time is still there, and gets as long to see the end.
const ATTENTION: Duration = Duration::from_millis(1500);

/// A line of `rounds.jsonl`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RoundLine {
    #[serde(flatten)]
    pub round: Round,
    /// Since the run started, without the time in which no centre ran.
    pub seconds: f64,
    #[serde(flatten)]
    pub traffic: Traffic,
}

impl RoundLine {
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("the line has only string keys")
    }
}

/// The quotas and prices of one round, as far as the method knows them.
#[derive(Debug, Default)]
pub struct Allotment {
    pub round: u64,
    /// The centre's, by constraint; or empty.
    pub prices: Vec<f64>,
    pub shares: Vec<Share>,
}

#[derive(Debug, Clone, Copy)]
pub struct Share {
    /// A position among the centre's members. The one after the last is the centre itself.
    pub member: u32,
    /// How many more members of its agent the quota includes.
    pub others: u32,
    pub constraint: u32,
    pub quota: f64,
    /// The member's own, or NaN.
    pub price: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Presence {
    /// It has had no agent yet.
    #[default]
    Awaited,
    /// It has answered.
    Ready,
    Working,
    Slow,
    Lost,
}

impl Presence {
    pub const ALL: [Self; 5] = [Self::Working, Self::Ready, Self::Slow, Self::Awaited, Self::Lost];

    pub fn word(self) -> &'static str {
        match self {
            Self::Awaited => "awaited",
            Self::Ready => "ready",
            Self::Working => "working",
            Self::Slow => "slow",
            Self::Lost => "lost",
        }
    }
}

/// A sector or a branch directly below the centre.
#[derive(Debug, Clone, Default)]
pub struct MemberState {
    pub name: String,
    /// For a branch: its sectors at any depth, and those of them that it has lost.
    pub sectors: Vec<String>,
    pub missing: Vec<String>,
    pub losses: u32,
    /// The number of its agent's connection.
    pub agent: Option<u64>,
}

#[derive(Clone, Default)]
pub struct Progress {
    pub run: String,
    pub constraints: Arc<Names>,
    pub members: Vec<MemberState>,
    /// Both thin out in a long run. The last round is always there.
    pub rounds: Vec<RoundLine>,
    pub allotments: Vec<Arc<Allotment>>,
    /// With the closing words. A failure has no status.
    pub ending: Option<(Option<Status>, String)>,
    /// Since when each agent has been working, if it is.
    pub asked: foldhash::HashMap<u64, Instant>,
    usual_wait: Duration,
    round_halvings: u32,
    allotment_halvings: u32,
    last_look: Option<Instant>,
}

/// Clones share one.
#[derive(Clone, Default)]
pub struct SharedProgress(Arc<Mutex<Progress>>);

impl SharedProgress {
    pub fn lock(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy, so that the reader takes its own time.
    pub fn snapshot(&self) -> Progress {
        let mut progress = self.lock();
        progress.last_look = Some(Instant::now());
        progress.clone()
    }

    /// Gives those who are watching a moment to see the ending.
    pub fn linger(&self) {
        let is_watched = self.lock().last_look.is_some_and(|look| look.elapsed() < ATTENTION);
        std::thread::sleep(if is_watched { ATTENTION } else { Duration::ZERO });
    }
}

/// The first rounds stay, and 100, 200 and the like.
fn is_kept(round: u64, halvings: u32) -> bool {
    round <= 30 || round.trailing_zeros() >= halvings || round.is_multiple_of(10u64.pow(round.ilog10()))
}

impl Progress {
    pub fn add_round(&mut self, line: RoundLine) {
        self.rounds.pop_if(|last| !is_kept(last.round.round, self.round_halvings));
        if self.rounds.len() >= KEPT_ROUNDS {
            self.round_halvings += 1;
            self.rounds.retain(|line| is_kept(line.round.round, self.round_halvings));
        }
        self.rounds.push(line);
    }

    pub fn wants_allotment(&self, round: u64) -> bool {
        (round - 1).trailing_zeros() >= self.allotment_halvings
    }

    pub fn add_allotment(&mut self, allotment: Allotment) {
        let size = (allotment.prices.len() + allotment.shares.len()).max(1);
        self.allotments.push(Arc::new(allotment));
        if self.allotments.len() > (KEPT_FIGURES / size).clamp(8, KEPT_ALLOTMENTS) {
            self.allotment_halvings += 1;
            self.allotments.retain(|kept| (kept.round - 1).trailing_zeros() >= self.allotment_halvings);
        }
    }

    pub fn note_wait(&mut self, wait: Duration) {
        self.usual_wait = (3 * self.usual_wait + wait) / 4;
    }

    pub fn presence(&self, member: &MemberState) -> Presence {
        match member.agent.map(|agent| self.asked.get(&agent)) {
            None if member.losses > 0 => Presence::Lost,
            None => Presence::Awaited,
            Some(None) => Presence::Ready,
            Some(Some(since)) if since.elapsed() > SLOW.max(SLOW_FACTOR * self.usual_wait) => Presence::Slow,
            Some(Some(_)) => Presence::Working,
        }
    }

    /// The sectors at any depth that have lost their agent.
    pub fn lost_sectors(&self) -> Vec<String> {
        let of_member = |member: &MemberState| match self.presence(member) {
            Presence::Lost if member.sectors.is_empty() => vec![member.name.clone()],
            Presence::Lost => member.sectors.clone(),
            _ => member.missing.clone(),
        };
        self.members.iter().flat_map(of_member).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_rounds_from_its_first_to_its_last() {
        let mut progress = Progress::default();
        for round in 1..=100_003 {
            progress.add_round(RoundLine {
                round: Round { round, ..Round::default() },
                seconds: 0.0,
                traffic: Traffic::default(),
            });
            if progress.wants_allotment(round) {
                progress.add_allotment(Allotment { round, ..Allotment::default() });
            }
        }
        let rounds: Vec<u64> = progress.rounds.iter().map(|line| line.round.round).collect();
        assert!((400..=KEPT_ROUNDS + 1).contains(&rounds.len()) && rounds[0] == 1 && rounds.last() == Some(&100_003));
        assert!((100..=KEPT_ALLOTMENTS).contains(&progress.allotments.len()) && progress.allotments[0].round == 1);
    }
}
