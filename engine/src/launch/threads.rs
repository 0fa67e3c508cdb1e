//! Agents and branches in threads. They speak to their parent over loopback, just as processes do.

use std::io;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use counterplan_centre::{RunError, Supervisor};
use counterplan_model::outcome::Stop;
use counterplan_model::wording::list;
use counterplan_shared::protocol::Farewell;
use rayon::ThreadPoolBuilder;

use super::orders::Job;
use crate::Error;
use crate::machine::threads;

/// As much as a process's first thread has.
const STACK_BYTES: usize = 8 << 20;
/// A thread cannot be ended from outside. One that is deep in a solve after this time is left to end by itself.
const PARTING: Duration = Duration::from_secs(3);

type Ended = Result<Farewell, Error>;

/// Each comes with its members.
pub(super) struct Threads(Vec<(Vec<String>, JoinHandle<Ended>)>);

impl Threads {
    pub fn start(jobs: impl Iterator<Item = Job>, work: fn(Job) -> Ended) -> Result<Self, Error> {
        let start = |job: Job| {
            let (members, span) = (job.task.members(), tracing::Span::current());
            // The process's own pool would outlast the run, and hang in a child that the caller forks.
            let pool = ThreadPoolBuilder::new().num_threads(if job.orders.sectors == 1 { threads() } else { 1 });
            let thread = pool.stack_size(STACK_BYTES).build().map_err(io::Error::other).and_then(|pool| {
                let builder = std::thread::Builder::new().name("sector-agent".into());
                builder.spawn(move || pool.install(|| span.in_scope(|| work(job))))
            });
            let thread = thread.map_err(Error::cannot(format!("start the agent of {}", list(&members))))?;
            Ok((members, thread))
        };
        jobs.map(start).collect::<Result<_, _>>().map(Self)
    }
}

impl Supervisor for Threads {
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        let Some(ended) = self.0.iter().position(|(_, thread)| thread.is_finished()) else { return Ok(None) };
        let (members, thread) = self.0.swap_remove(ended);
        let cause = match thread.join() {
            Ok(Ok(_)) => "it has left the run".into(),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "its thread has panicked".into(),
        };
        Err(RunError::Agent(format!("the agent of {} cannot take part: {cause}", list(members))))
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        let since = Instant::now();
        while self.0.iter().any(|(_, thread)| !thread.is_finished()) && since.elapsed() < PARTING {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
