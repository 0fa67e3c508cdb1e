//! What a launched agent or branch is told, and the form in which a process gets it.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use counterplan_model::divided::Sector;
use counterplan_model::formats::output::{Mode, PRIVATE};
use counterplan_model::levels::Level;
use serde::{Deserialize, Serialize};

use crate::storage::ResultFolder;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Orders {
    /// Of the whole run. Each level has its sectors' share of the agents.
    pub agents: usize,
    pub sectors: usize,
    /// Its own folder for its state, the one in which branches have theirs for results, and an earlier run's.
    #[serde(skip)]
    pub state: Option<PathBuf>,
    #[serde(skip)]
    pub results: Option<PathBuf>,
    #[serde(skip)]
    pub earlier: Option<PathBuf>,
    /// Of the results.
    pub mode: Mode,
}

impl Orders {
    /// For the top level of a run with this `folder`.
    pub fn new(agents: usize, sectors: usize, folder: Option<&ResultFolder>, earlier: Option<PathBuf>) -> Self {
        let (state, results) = folder.map(|folder| (folder.state(), folder.branches())).unzip();
        Self { agents, sectors, state, results, earlier, mode: folder.map_or(PRIVATE, |folder| folder.out.mode()) }
    }
}

#[derive(Serialize, Deserialize)]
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

#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    /// Of its parent's port.
    pub url: String,
    pub secret: String,
    pub orders: Orders,
    pub task: Task,
}

/// Both ends are the same binary on the same machine, so the encoding has no version.
impl Job {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Orders { state, results, earlier, .. } = &self.orders;
        // serde refuses a path that is not UTF-8, but takes any `OsStr`.
        let paths = [state, results, earlier].map(|path| path.as_deref().map(Path::as_os_str));
        postcard::to_io(&(self, paths), out).map(drop).map_err(io::Error::other)
    }

    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        let (job, paths): (Self, [Option<OsString>; 3]) = postcard::from_bytes(&bytes).map_err(io::Error::other)?;
        let [state, results, earlier] = paths.map(|path| path.map(PathBuf::from));
        Ok(Self { orders: Orders { state, results, earlier, ..job.orders }, ..job })
    }
}
