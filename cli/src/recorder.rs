//! Shows and stores the rounds, and tells the method when to stop.

use std::time::{Duration, Instant};

use counterplan_centre::{Checkpoint, Journal, Member, Meter, Observer};
use counterplan_report::RoundTable;
use counterplan_report::folder::ResultFolder;
use counterplan_shared::InputError;
use counterplan_shared::outcome::{Round, Stop};
use counterplan_shared::progress::{Allotment, RoundLine};
use counterplan_shared::wording::count;

use crate::signals::StopRequest;

/// A paced round looks this often whether to stop.
const PACE_STEP: Duration = Duration::from_millis(20);

/// What may end a run from outside.
#[derive(Clone)]
pub struct Limits {
    pub start: Instant,
    pub time_limit: Option<f64>,
    pub stop_request: StopRequest,
}

impl Limits {
    pub fn reached(&self) -> Option<Stop> {
        let late = self.time_limit.is_some_and(|limit| self.start.elapsed().as_secs_f64() >= limit);
        self.stop_request.is_made().then_some(Stop::Signal).or(late.then_some(Stop::TimeLimit))
    }
}

pub struct Recorder {
    pub limits: Limits,
    /// The time that a resumed run had taken.
    pub earlier_seconds: f64,
    pub constraints: usize,
    pub meter: Meter,
    /// `None` where rounds are logged as events.
    pub table: Option<RoundTable>,
    pub files: Option<(ResultFolder, Journal)>,
    /// Why the files could not be kept up. Nothing is added to them after that.
    pub failure: Option<InputError>,
    /// As of the last gathering; 0 before the first.
    pub agents: usize,
    /// At any depth.
    pub sectors: usize,
    /// The least seconds from one round to the next, and the end of the last.
    pub pace: (f64, Instant),
    /// Whether a live page or a report will show the quotas and prices of the rounds.
    pub keeps_allotments: bool,
}

impl Recorder {
    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.limits.start.elapsed().as_secs_f64()
    }

    pub fn store(&mut self, write: impl FnOnce(&mut ResultFolder, &mut Journal) -> Result<(), InputError>) {
        let files = self.files.as_mut().filter(|_| self.failure.is_none());
        if let Some(Err(error)) = files.map(|(folder, journal)| write(folder, journal)) {
            tracing::error!("{error}; the run stops, so that no round is lost");
            self.failure = Some(error);
        }
    }
}

impl Observer for Recorder {
    fn gathered(&mut self, members: &[Member]) {
        let agents = members.iter().map(|member| member.agent + 1).max().unwrap_or(0);
        self.sectors = members.iter().map(|member| member.sectors().len()).sum();
        let (sectors, constraints) = (count(self.sectors, "sector"), count(self.constraints, "central constraint"));
        let below = match members.iter().filter(|member| member.is_branch()).count() {
            0 => count(agents, "agent"),
            branches if branches == agents => count(branches, "branch"),
            branches => format!("{} and {}", count(branches, "branch"), count(agents - branches, "agent")),
        };
        match std::mem::replace(&mut self.agents, agents) {
            0 => tracing::info!("{sectors} in {below} share {constraints}"),
            _ => tracing::info!("every sector has an agent again, and the run goes on"),
        }
        self.store(|folder, journal| {
            journal.note_members(members);
            folder.clear_results()
        });
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.store(|_, journal| journal.note_checkpoint(checkpoint));
    }

    fn round(&mut self, round: &Round) {
        let line = RoundLine { round: round.clone(), seconds: self.seconds(), traffic: self.meter.note_round(round) };
        self.store(|folder, journal| {
            let text = line.json();
            journal.note_round(round, line.seconds, &text).and_then(|()| folder.log_round(&text))
        });
        match &mut self.table {
            Some(table) => table.show(&line),
            None => tracing::info!(
                round = round.round,
                objective = round.objective,
                bound = round.bound,
                gap = round.gap,
                seconds = line.seconds,
                "round"
            ),
        }
        self.meter.board().post().add_round(line);
        while self.pace.1.elapsed().as_secs_f64() < self.pace.0 && self.limits.reached().is_none() {
            std::thread::sleep(PACE_STEP.min(Duration::from_secs_f64(self.pace.0.min(1.0))));
        }
        self.pace.1 = Instant::now();
    }

    fn wants_allotment(&self, round: u64) -> bool {
        self.keeps_allotments && self.meter.board().post().wants_allotment(round)
    }

    fn allotment(&mut self, allotment: Allotment) {
        self.meter.board().post().add_allotment(allotment);
    }

    fn interruption(&mut self) -> Option<Stop> {
        self.limits.reached().or(self.failure.as_ref().map(|_| Stop::Journal))
    }
}
