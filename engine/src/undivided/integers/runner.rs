//! HiGHS's MIP solver on a thread of its own.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use counterplan_centre::RunError;
use counterplan_model::outcome::Stop;
use counterplan_numerics::interrupt::{self, Interrupt};
use counterplan_numerics::mip::{Best, Effort, News};

use super::standing::Standing;
use crate::Error;

/// It stops soon, but not within its presolve. After this time it is left to end by itself.
const PARTING: Duration = Duration::from_millis(100);

/// What HiGHS has told since it was last asked.
struct Heard {
    nodes: u64,
    bound: f64,
    levels: Option<Vec<f64>>,
}

pub(super) struct Runner {
    heard: Arc<Mutex<Option<Heard>>>,
    ended: Receiver<Best>,
    is_over: Arc<AtomicBool>,
    waker: Sender<()>,
    earlier_nodes: u64,
}

impl Runner {
    /// `at_end` is called on its thread, once the answer can be had from [`Self::report`].
    pub fn start(
        standing: &Standing,
        gap: f64,
        delay: Duration,
        at_end: impl FnOnce(&Best) + Send + 'static,
    ) -> Result<Self, Error> {
        let ((tell, ended), (waker, woken)) = (channel(), channel());
        let (heard, is_over) = Default::default();
        let runner = Self { heard, ended, is_over, waker, earlier_nodes: standing.nodes };
        let (told, is_over) = (runner.heard.clone(), runner.is_over.clone());
        let follower = Box::new(move |News { nodes, bound, better_levels }: News| {
            if let Ok(mut told) = told.lock() {
                let levels = better_levels.map(<[f64]>::to_vec).or(told.take().and_then(|earlier| earlier.levels));
                *told = Some(Heard { nodes, bound, levels });
            }
        });
        let (mip, returns, start) = (standing.mip.clone(), standing.returns.clone(), standing.levels.clone());
        let constant = standing.lp.sense.sign() * standing.lp.constant;
        let run = move || {
            woken.recv_timeout(delay).ok();
            if is_over.load(Ordering::Relaxed) {
                return None;
            }
            let effort =
                Effort { gap, constant, start: start.as_deref(), follower: Some(follower), ..Effort::default() };
            let called_off = Interrupt::when(move || is_over.load(Ordering::Relaxed).then_some(Stop::Signal));
            let work = || {
                let best = mip.solve(&returns, mip.bounds(), effort);
                if tell.send(best.clone()).is_ok() {
                    at_end(&best);
                }
            };
            called_off.over(|| interrupt::catch(work)).ok()
        };
        let thread = std::thread::Builder::new().name("branch-and-cut".into()).stack_size(8 << 20);
        thread.spawn(run).map_err(Error::cannot("start HiGHS"))?;
        Ok(runner)
    }

    /// Ends its delay.
    pub fn hurry(&self) {
        self.waker.send(()).ok();
    }

    /// Brings the standing up to date. Tells whether HiGHS has ended, for which it waits so long.
    pub fn report(&self, standing: &mut Standing, wait: Duration) -> Result<bool, RunError> {
        let (has_ended, heard) = match self.ended.recv_timeout(wait) {
            Ok(Best { bound, programs, nodes }) => {
                (true, Some(Heard { nodes, bound, levels: programs.into_iter().next() }))
            }
            Err(RecvTimeoutError::Timeout) => (false, self.heard.lock().ok().and_then(|mut heard| heard.take())),
            Err(RecvTimeoutError::Disconnected) => return Err(RunError::Agent("HiGHS's thread has failed".into())),
        };
        if let Some(Heard { nodes, bound, levels }) = heard {
            levels.inspect(|levels| standing.offer(levels));
            standing.bound = if has_ended || bound.is_finite() { standing.bound.min(bound) } else { standing.bound };
            standing.nodes = self.earlier_nodes + nodes;
        }
        Ok(has_ended)
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
        self.hurry();
        self.ended.recv_timeout(PARTING).ok();
    }
}
