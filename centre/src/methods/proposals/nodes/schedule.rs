//! In which rounds a dive, or a MIP over the proposals in hand, is tried.

/// After a dive the tree has so many times its rounds. The figure doubles while dives bring nothing.
const FIRST_PAUSE: u64 = 1;
/// The MIP is first tried in this round, and then whenever the rounds have grown by this factor.
const FIRST_PICK: u64 = 200;
const PICK_FACTOR: u64 = 4;

pub(super) struct Schedule {
    next_dive: u64,
    pause: u64,
    next_pick: u64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self { next_dive: 0, pause: FIRST_PAUSE, next_pick: FIRST_PICK }
    }
}

impl Schedule {
    pub fn is_dive_due(&self, round: u64) -> bool {
        round >= self.next_dive
    }

    pub fn is_pick_due(&self, round: u64) -> bool {
        round >= self.next_pick
    }

    pub fn dived(&mut self, [start, end]: [u64; 2], has_paid: bool) {
        self.pause = if has_paid { FIRST_PAUSE } else { self.pause.saturating_mul(2) };
        self.next_dive = end.saturating_add(self.pause.saturating_mul(end - start + 1));
    }

    pub fn picked(&mut self, round: u64) {
        self.next_pick = PICK_FACTOR * round.max(1);
    }
}
