//! What a launched agent or branch is told, and the form in which a process gets it.

use std::ffi::OsString;
use std::io::{self, BufRead, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use counterplan_model::divided::Sector;
use counterplan_model::formats::output::{Mode, PRIVATE};
use counterplan_model::levels::Level;
use counterplan_shared::arrays::{damaged, put, take, text};

use super::packed;
use crate::storage::ResultFolder;

#[derive(Clone, Default)]
pub(crate) struct Orders {
    /// Of the whole run. Each level has its sectors' share of the agents.
    pub agents: usize,
    pub sectors: usize,
    /// Its own folder for its state, the one in which branches have theirs for results, and an earlier run's.
    pub state: Option<PathBuf>,
    pub results: Option<PathBuf>,
    pub earlier: Option<PathBuf>,
    /// Of the results.
    pub mode: Mode,
}

impl Orders {
    /// For the top level of a run with this `folder`.
    pub fn new(agents: usize, sectors: usize, folder: Option<&ResultFolder>, earlier: Option<PathBuf>) -> Self {
        Self {
            agents,
            sectors,
            state: folder.map(ResultFolder::state),
            results: folder.map(ResultFolder::branches),
            earlier,
            mode: folder.map_or(PRIVATE, |folder| folder.out.mode()),
        }
    }
}

pub(super) enum Task {
    Agent(Vec<Sector>),
    Branch(Box<Level>),
}

impl Task {
    /// Those that it is to its parent.
    pub fn members(&self) -> Vec<String> {
        match self {
            Self::Agent(sectors) => sectors.iter().map(|sector| sector.name.clone()).collect(),
            Self::Branch(level) => vec![level.name.clone()],
        }
    }
}

pub(super) struct Job {
    /// Of its parent's port.
    pub url: String,
    pub secret: String,
    pub orders: Orders,
    pub task: Task,
}

impl Job {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Orders { agents, sectors, state, results, earlier, mode } = &self.orders;
        [&self.secret, &self.url].into_iter().try_for_each(|text| put(out, text.as_bytes()))?;
        put(out, &[*agents, *sectors, *mode as usize, matches!(self.task, Task::Branch(_)).into()])?;
        for path in [state, results, earlier] {
            put(out, path.as_deref().unwrap_or(Path::new("")).as_os_str().as_bytes())?;
        }
        match &self.task {
            Task::Agent(sectors) => sectors.iter().try_for_each(|sector| packed::write(sector, out)),
            Task::Branch(level) => packed::write_level(level, out),
        }
    }

    pub fn read(input: &mut impl BufRead) -> io::Result<Self> {
        let (secret, url) = (text(input)?, text(input)?);
        let [agents, sectors, mode, is_branch] = take::<usize>(input)?[..] else { return Err(damaged()) };
        let mut path =
            || take(input).map(|bytes: Vec<u8>| (!bytes.is_empty()).then(|| OsString::from_vec(bytes).into()));
        let orders = Orders { agents, sectors, state: path()?, results: path()?, earlier: path()?, mode: mode as Mode };
        let task = match is_branch {
            0 => Task::Agent(packed::read_all(input)?),
            _ => Task::Branch(Box::new(packed::read_level(input)?)),
        };
        Ok(Self { url, secret, orders, task })
    }
}
