//! Agents and branches in processes of their own, which are started again when they die.

use std::fs::File;
use std::io::{self, BufWriter, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use counterplan_centre::{Meter, RunError, Supervisor};
use counterplan_model::outcome::Stop;
use counterplan_model::wording::list;
use rustix::fs::{MemfdFlags, memfd_create};

use super::orders::{Job, Task};
use crate::Error;

/// An agent that dies this often, with no round finished in between, would only die again.
const MOST_RESTARTS: u32 = 10;
/// The exit codes by which a launched process says that another start may do better, or that none would.
pub const TRY_AGAIN: u8 = 75;
pub(super) const CANNOT_TAKE_PART: u8 = 1;
/// How long the branches get to end their own processes.
const PARTING: Duration = Duration::from_secs(3);

/// What a process is launched as. It learns that from its input too, so this only serves a reader of `ps`.
#[derive(Clone)]
pub enum Role {
    Agent,
    /// With its name.
    Branch(String),
}

/// It also gets the address of the parent.
pub type MakeCommand = dyn Fn(&Role, &str) -> io::Result<Command> + Send + Sync;

pub(super) struct Processes {
    command: Arc<MakeCommand>,
    running: Vec<Running>,
    meter: Meter,
}

struct Running {
    start: Start,
    process: Child,
    /// The last round before its latest restart, and the restarts since that round.
    restarts: (i64, u32),
}

/// All that a start, or another one, takes.
struct Start {
    role: Role,
    url: String,
    members: Vec<String>,
    /// A file without a name, so that no other user can read the secret, and nothing is left however the run ends.
    input: File,
}

impl Processes {
    pub fn start(jobs: impl Iterator<Item = Job>, command: Arc<MakeCommand>, meter: Meter) -> Result<Self, Error> {
        let mut processes = Self { command, running: Vec::new(), meter };
        for job in jobs {
            let start = Start::of(job).map_err(Error::cannot("pass the models on through a temporary file"))?;
            let failed = Error::cannot(format!("start the agent of {}", list(&start.members)));
            let process = start.spawn(&*processes.command).map_err(failed)?;
            processes.running.push(Running { start, process, restarts: (0, 0) });
        }
        Ok(processes)
    }
}

impl Supervisor for Processes {
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        for Running { start, process, restarts } in &mut self.running {
            let Ok(Some(status)) = process.try_wait() else { continue };
            let (round, agent) = (self.meter.round(), format!("the agent of {}", list(&start.members)));
            *restarts = (round, if restarts.0 == round { restarts.1 + 1 } else { 1 });
            if status.code() == Some(CANNOT_TAKE_PART.into()) {
                return Err(RunError::Agent(format!("{agent} cannot take part, for the cause above")));
            }
            if restarts.1 > MOST_RESTARTS {
                return Err(RunError::Agent(format!("{agent} keeps dying ({status}); it may be short of memory")));
            }
            tracing::warn!("{agent} has ended ({status}), and is started again");
            let failed = |error| RunError::Agent(format!("cannot start {agent}: {error}"));
            *process = start.spawn(&*self.command).map_err(failed)?;
        }
        Ok(None)
    }

    /// Its process may be there still, but hung.
    fn note_loss(&mut self, sectors: &[String]) {
        let lost = self.running.iter_mut().filter(|running| running.start.members == sectors);
        lost.for_each(|running| drop(running.process.kill()));
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        let since = Instant::now();
        for Running { start, process, .. } in &mut self.running {
            let is_branch = matches!(start.role, Role::Branch(_));
            while is_branch && matches!(process.try_wait(), Ok(None)) && since.elapsed() < PARTING {
                std::thread::sleep(Duration::from_millis(1));
            }
            // Its files are whole at every moment. If it has ended already, this fails.
            let _ = process.kill();
        }
        self.running.iter_mut().for_each(|running| drop(running.process.wait()));
    }
}

impl Start {
    fn of(job: Job) -> io::Result<Self> {
        // A container may have no temporary folder.
        let in_memory = |_| memfd_create("counterplan-orders", MemfdFlags::CLOEXEC).map(File::from);
        let mut out = BufWriter::new(tempfile::tempfile().or_else(in_memory)?);
        job.write(&mut out)?;
        let role = if let Task::Branch(level) = &job.task { Role::Branch(level.name.clone()) } else { Role::Agent };
        Ok(Self { role, url: job.url, members: job.task.members(), input: out.into_inner()? })
    }

    fn spawn(&self, command: &MakeCommand) -> io::Result<Child> {
        (&self.input).rewind()?;
        // Ctrl-C must reach the centre alone, which still needs the agents for the best plan so far.
        command(&self.role, &self.url)?.stdin(self.input.try_clone()?).stdout(Stdio::null()).process_group(0).spawn()
    }
}
