//! The two ways to run a centre: `solve`, with agents that it launches, and `centre`, with agents that others start.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use counterplan_model::branches::Branches;
use counterplan_model::levels::Level;
use counterplan_model::outcome::Method;

use crate::launch::{Orders, cores};
use crate::network::{Listening, announce};
use crate::open::{self, Model};
use crate::run::{Background, Launching, Session, protect};
use crate::{Error, Launcher, ModelFiles, RunOptions, RunResult, Selection, Watcher, undivided};

#[derive(Clone, Default)]
pub struct SolveOptions {
    pub files: ModelFiles,
    pub selection: Selection,
    /// There are never more agents than sectors. By default there is one to a core.
    pub agents: Option<NonZeroUsize>,
    pub launcher: Launcher,
    pub run: RunOptions,
}

/// Plans on this machine. The double gradient method takes the undivided model, and has no agents.
pub fn solve(options: &SolveOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    let SolveOptions { files, selection, run, .. } = options;
    protect(selection.quotas.as_deref(), run)?;
    if run.terms.method == Some(Method::DoubleGradient) {
        return undivided::solve(files, selection, run, watcher);
    }
    let session = Session::begin(run, false)?;
    let Model { mut divided, economy, free_rows } = Model::select(files, selection)?;
    if session.method() == Some(Method::FictitiousPlay) && !divided.centre.branches.is_empty() {
        if files.branches.is_some() {
            return Err(Error::usage("fictitious play has two levels, so it takes no --branches"));
        }
        tracing::info!("fictitious play has two levels, so the model's branches are left aside");
        divided.centre.branches = Branches::default();
    }
    let background = Background { economy: economy.as_ref(), relaxed_integers: divided.relaxed_integers(), free_rows };
    let agents = options.agents.map(usize::from).or(session.earlier_agents()).unwrap_or_else(cores);
    let (whole, sectors) = (run.official_plan.as_ref().map(|_| divided.clone()), divided.sectors.len());
    let top = Level::place(divided, &[]);
    let session = session.open(&top.centre, Some(Launching { agents, whole }), watcher)?;
    let orders = Orders::new(agents, sectors, session.driver.folder.as_ref(), run.from.clone());
    let (port, supervisor) =
        options.launcher.launch(&orders, top.sectors, top.branches, session.driver.meter.clone())?;
    session.conduct(&top.centre, &background, port, supervisor)
}

pub struct CentreOptions {
    /// A centre.toml. Nothing else of the model is read.
    pub file: PathBuf,
    pub listening: Listening,
    /// It resumes the run in its folder, if there is one.
    pub supervised: bool,
    pub run: RunOptions,
}

pub fn serve_centre(options: &CentreOptions, watcher: &mut dyn Watcher) -> Result<RunResult, Error> {
    let endpoint = options.listening.check()?;
    let session = Session::begin(&options.run, options.supervised)?;
    let (centre, port) = (open::centre(&options.file)?, endpoint.open()?);
    let session = session.open(&centre, None, watcher)?;
    announce(&port, &centre)?;
    let limits = session.driver.limits.clone();
    session.conduct(&centre, &Background::default(), port, Box::new(limits))
}
