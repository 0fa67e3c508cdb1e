//! The one agent of an undivided run. It lives in the centre's process, has all cores, and may have a rival.

use std::time::{Duration, Instant};

use counterplan_centre::{Agents, Halt, Member, Meter, RunError};
use counterplan_model::outcome::SectorPlan;
use counterplan_model::wording::figure;
use counterplan_numerics::cost::{ROUNDS, speed_up, vector_seconds};
use counterplan_sector_agent::Worker;
use counterplan_shared::protocol::{Directives, Disclose, Reports, Responder, directive, joint_report};

use super::race::Race;
use crate::Limits;
use crate::machine::cores;

/// The simplex method is let in if a round is predicted to take this many times the work on the model's vectors. Fill
/// is what `potential` pays for and the simplex method does not.
const HEAVY_FILL: f64 = 4.0;
const POLL: Duration = Duration::from_millis(2);

pub(super) struct Hosted<'a> {
    pub worker: Worker,
    pub member: Member,
    pub race: Race<'a>,
    pub limits: Limits,
    pub meter: Meter,
    /// Whether the user's sectors are to take over if `potential` finds no optimum.
    pub may_give_way: bool,
    pub has_given_way: bool,
    pub sent: Directives,
    /// Taken straight from the worker, which spares making a message of a million names.
    pub plans: Vec<SectorPlan>,
}

impl Hosted<'_> {
    fn consider_race(&mut self, round_seconds: f64) {
        let (entries, columns) = (self.member.profile.entries as usize, self.member.profile.columns as usize);
        let fill = round_seconds * speed_up(cores()) / vector_seconds(entries, columns);
        let rival = if fill > HEAVY_FILL { ", so HiGHS's simplex method races it" } else { "" };
        let (all, each) = (figure(ROUNDS * round_seconds, 2), figure(round_seconds, 2));
        tracing::info!("auto predicts {all} s for potential (a round: {each} s){rival}");
        if fill > HEAVY_FILL {
            self.race.start();
        } else {
            self.race.call_off();
        }
    }

    /// Ends the centre's loop. The caller knows why.
    fn called_off() -> Halt {
        RunError::Agent("the undivided run was called off".into()).into()
    }
}

impl Agents for Hosted<'_> {
    fn gather(&mut self) -> Result<Vec<Member>, Halt> {
        Ok(vec![self.member.clone()])
    }

    fn send(&mut self, mut batches: Vec<Directives>) {
        self.sent = batches.pop().unwrap_or_default();
    }

    fn receive(&mut self) -> Result<Vec<Option<Reports>>, Halt> {
        let mut asked = self.sent.each.iter().flat_map(|directive| &directive.kind);
        let has_no_optimum = asked.any(|kind| matches!(kind, directive::Kind::Prices(_) | directive::Kind::Grow(_)));
        // `proposals` would only begin the same solve again.
        while has_no_optimum && self.race.is_on() && self.limits.reached().is_none() {
            std::thread::sleep(POLL);
        }
        self.worker.spare_a_core(self.race.needs_a_core());
        self.has_given_way = has_no_optimum && self.may_give_way;
        if self.race.winner.is_some() || self.has_given_way {
            return Err(Self::called_off());
        }
        if let Some(hand_over) = &self.sent.hand_over {
            self.plans = self.worker.plans(hand_over);
        }
        for kind in self.sent.each.iter_mut().flat_map(|directive| &mut directive.kind) {
            if let directive::Kind::Disclose(disclose) = kind {
                *disclose = Disclose { without_plan: true, ..Disclose::default() };
            }
        }
        let start = Instant::now();
        let reports = self.race.interrupt().over(|| self.worker.answer(std::mem::take(&mut self.sent)))?;
        if reports.interrupted && !self.race.is_on() && self.race.winner.is_some() {
            return Err(Self::called_off());
        }
        self.meter.note_exchange(start.elapsed(), reports.seconds);
        if let Some(joint_report::Kind::Opened(opened)) = reports.joint.as_ref().and_then(|joint| joint.kind.as_ref())
            && !opened.contradictory
        {
            self.consider_race(opened.seconds);
        }
        Ok(vec![Some(reports)])
    }

    fn expel(&mut self, _: usize, _: &str) -> Halt {
        RunError::Malformed(vec![self.member.name.clone()]).into()
    }

    fn missing(&self) -> Vec<String> {
        Vec::new()
    }
}
