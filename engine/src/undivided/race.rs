//! HiGHS's simplex method on a thread of its own, beside `potential`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use counterplan_model::lp::Lp;
use counterplan_model::outcome::Stop;
use counterplan_numerics::interrupt::Interrupt;
use counterplan_numerics::simplex::solve_unless_told;
use rustix::process::{Pid, setpriority_process};

use super::proving::{Proved, optimum};

/// HiGHS stops at its next pivot, but not within its presolve. After this time it is left to end by itself.
const PARTING: Duration = Duration::from_millis(20);

/// For so long, both methods take what cores they can get.
const SPRINT: Duration = Duration::from_millis(150);

const LOWEST_PRIORITY: i32 = 19;

pub(super) struct Race<'a> {
    lp: &'a Lp,
    is_over: Arc<AtomicBool>,
    has_won: Arc<AtomicBool>,
    runner: Option<JoinHandle<Option<Proved>>>,
    thread: Arc<OnceLock<Pid>>,
    start: Option<Instant>,
    /// The simplex method's optimum, once it has passed its test.
    pub winner: Option<Proved>,
}

impl<'a> Race<'a> {
    pub fn new(lp: &'a Lp) -> Self {
        let (is_over, has_won) = Default::default();
        Self { lp, is_over, has_won, runner: None, thread: Arc::default(), start: None, winner: None }
    }

    /// Only the first call counts. Without a thread there is no race.
    pub fn start(&mut self) {
        if self.start.is_none() {
            self.start = Some(Instant::now());
            let (lp, is_over, thread) = (self.lp.clone(), self.is_over.clone(), self.thread.clone());
            let has_won = self.has_won.clone();
            let run = move || {
                thread.get_or_init(rustix::thread::gettid);
                let called_off = Interrupt::when(move || is_over.load(Ordering::Relaxed).then_some(Stop::Signal));
                let proved =
                    solve_unless_told(&lp, called_off).and_then(|(levels, prices)| optimum(&lp, levels, prices));
                proved.inspect(|_| has_won.store(true, Ordering::Relaxed))
            };
            self.runner = std::thread::Builder::new().name("simplex".into()).stack_size(8 << 20).spawn(run).ok();
        }
    }

    /// Also takes the result of a solve that has ended.
    pub fn is_on(&mut self) -> bool {
        if self.is_over.load(Ordering::Relaxed) {
            return false;
        }
        let has_won = self.has_won.load(Ordering::Relaxed);
        if let Some(runner) = self.runner.take_if(|runner| has_won || runner.is_finished()) {
            self.winner = runner.join().ok().flatten();
            if self.winner.is_none() {
                tracing::info!("the simplex method has left the race without a proved optimum");
            }
        }
        self.runner.is_some()
    }

    /// The thread's interrupt, and a win besides.
    pub fn interrupt(&self) -> Interrupt {
        let (outer, has_won) = (Interrupt::current(), self.has_won.clone());
        Interrupt::when(move || outer.raised().or(has_won.load(Ordering::Relaxed).then_some(Stop::Signal)))
    }

    /// Whether it is on, and has lasted long enough to be worth a core of its own.
    pub fn needs_a_core(&mut self) -> bool {
        self.is_on() && self.start.is_some_and(|start| start.elapsed() > SPRINT)
    }

    /// What is left of HiGHS's presolve then runs only on cores that are idle.
    pub fn call_off(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
        self.has_won = Arc::default();
        if let Some(&thread) = self.thread.get().filter(|_| self.runner.iter().any(|runner| !runner.is_finished())) {
            // On Linux each thread has a priority of its own.
            setpriority_process(Some(thread), LOWEST_PRIORITY).ok();
        }
    }
}

impl Drop for Race<'_> {
    fn drop(&mut self) {
        self.call_off();
        let since = Instant::now();
        while self.runner.as_ref().is_some_and(|runner| !runner.is_finished()) && since.elapsed() < PARTING {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
