//! Waits that end on progress, and not on the clock, so that a busy machine fails no test.

use std::time::{Duration, Instant};

/// Only a hang shows no progress for so long.
const STANDSTILL: Duration = Duration::from_secs(120);
/// Only a run that never ends goes on for so long.
const ETERNITY: Duration = Duration::from_secs(1_200);

/// Waits until `holds`, for as long as the figure of `progress` keeps changing.
#[track_caller]
pub fn while_it_progresses(what: &str, mut progress: impl FnMut() -> u64, mut holds: impl FnMut() -> bool) {
    let (start, mut last) = (Instant::now(), (progress(), Instant::now()));
    while !holds() {
        let now = progress();
        if now != last.0 {
            last = (now, Instant::now());
        }
        assert!(last.1.elapsed() < STANDSTILL, "nothing moved in the wait until {what}");
        assert!(start.elapsed() < ETERNITY, "it went on without end, in the wait until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// For what takes no work, such as a killed process's end.
#[track_caller]
pub fn eventually(what: &str, holds: impl FnMut() -> bool) {
    while_it_progresses(what, || 0, holds);
}
