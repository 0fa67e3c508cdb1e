//! Counts a round's traffic and waiting, for the log of rounds.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use counterplan_shared::outcome::Traffic;

/// Clones share one count.
#[derive(Clone, Default)]
pub struct Meter(Rc<Cell<Count>>);

#[derive(Clone, Copy, Default)]
struct Count {
    traffic: Traffic,
    sequence: u64,
    /// The longest that any agent has worked on the current exchange.
    slowest: f64,
}

impl Meter {
    /// The traffic since the last call.
    pub fn take(&self) -> Traffic {
        self.0.take().traffic
    }

    pub(super) fn note_sent(&self, sequence: u64, bytes: usize) {
        self.change(|count| {
            if count.sequence != sequence {
                (count.sequence, count.slowest) = (sequence, 0.0);
                count.traffic.exchanges += 1;
            }
            count.traffic.bytes += bytes as u64;
        });
    }

    pub(super) fn note_received(&self, bytes: usize, seconds: f64) {
        self.change(|count| {
            count.traffic.bytes += bytes as u64;
            if seconds.is_finite() && seconds > count.slowest {
                count.traffic.slowest_agent_seconds += seconds - count.slowest;
                count.slowest = seconds;
            }
        });
    }

    pub(super) fn note_wait(&self, wait: Duration) {
        self.change(|count| count.traffic.waiting_seconds += wait.as_secs_f64());
    }

    fn change(&self, change: impl FnOnce(&mut Count)) {
        let mut count = self.0.get();
        change(&mut count);
        self.0.set(count);
    }
}
