//! The processes that `solve` starts, and starts again. None outlives it.

use std::fs::File;
use std::io::Seek;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use anyhow::Context;
use counterplan_centre::{Meter, Vigil};
use counterplan_sector_agent::AgentError;
use counterplan_shared::outcome::Stop;
use counterplan_shared::wording::list;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::arguments::VARIABLE_PREFIX;

/// An agent that dies this often, with no round finished in between, would only die again.
const MOST_RESTARTS: u32 = 10;
/// The exit code by which a launched process says that another start may do better.
pub const TRY_AGAIN: u8 = 75;
/// How long the branches get to end their own processes.
const PARTING: Duration = Duration::from_secs(3);

pub struct Job {
    pub words: Vec<String>,
    /// Its sectors, or the branch.
    pub members: Vec<String>,
    pub input: File,
    pub is_branch: bool,
}

pub struct Fleet {
    running: Vec<Running>,
    meter: Meter,
}

struct Running {
    job: Job,
    process: Child,
    /// The last round before its latest restart, and the restarts since that round.
    restarts: (i64, u32),
}

impl Fleet {
    pub fn new(meter: Meter) -> Self {
        allow_many_files();
        Self { running: Vec::new(), meter }
    }

    pub fn start(&mut self, job: Job) -> anyhow::Result<()> {
        let process = job.spawn().with_context(|| format!("cannot start the agent of {}", list(&job.members)))?;
        self.running.push(Running { job, process, restarts: (0, 0) });
        Ok(())
    }
}

/// Each agent takes a socket. If the limit cannot be raised, it may still be enough.
pub fn allow_many_files() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

/// For a launched process. `solve` tells of every failure itself, once.
pub fn launched_exit_code<T>(ended: &Result<T, AgentError>) -> ExitCode {
    match ended {
        Ok(_) => ExitCode::SUCCESS,
        Err(AgentError::Unreachable { .. } | AgentError::Withdrawn(_)) => ExitCode::from(TRY_AGAIN),
        Err(_) => ExitCode::FAILURE,
    }
}

impl Vigil for Fleet {
    /// A start is quick and brings the best plan so far, so no limit cuts it short.
    fn interruption(&mut self) -> Result<Option<Stop>, String> {
        for Running { job, process, restarts } in &mut self.running {
            let Ok(Some(status)) = process.try_wait() else { continue };
            let (round, members) = (self.meter.round(), list(&job.members));
            *restarts = (round, if restarts.0 == round { restarts.1 + 1 } else { 1 });
            if status.code() == Some(1) {
                return Err(format!("the agent of {members} cannot take part, for the cause above"));
            }
            if restarts.1 > MOST_RESTARTS {
                return Err(format!("the agent of {members} keeps dying ({status}); it may be short of memory"));
            }
            tracing::warn!("the agent of {members} has ended ({status}), and is started again");
            *process = job.spawn().map_err(|error| format!("cannot start the agent of {members}: {error}"))?;
        }
        Ok(None)
    }

    /// Its process may be there still, but hung.
    fn note_loss(&mut self, sectors: &[String]) {
        self.running
            .iter_mut()
            .filter(|running| running.job.members == sectors)
            .for_each(|running| drop(running.process.kill()));
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        let start = Instant::now();
        for Running { job, process, .. } in &mut self.running {
            while job.is_branch && matches!(process.try_wait(), Ok(None)) && start.elapsed() < PARTING {
                std::thread::sleep(Duration::from_millis(1));
            }
            // Its files are whole at every moment. If it has ended already, this fails.
            let _ = process.kill();
        }
        self.running.iter_mut().for_each(|running| drop(running.process.wait()));
    }
}

impl Job {
    fn spawn(&self) -> std::io::Result<Child> {
        (&self.input).rewind()?;
        let mut command = Command::new(std::env::current_exe()?);
        // They hold the options of `solve`.
        for (variable, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(VARIABLE_PREFIX))
        {
            command.env_remove(variable);
        }
        // Ctrl-C must reach the centre alone, which still needs the agents for the best plan so far.
        command.args(&self.words).stdin(self.input.try_clone()?).stdout(Stdio::null()).process_group(0).spawn()
    }
}
