//! `centre`: a run whose agents are started by their owners.

use std::path::PathBuf;

use crate::network::{Listening, announce};
use crate::run::Session;
use crate::{Error, RunOptions, RunResult, Watcher, open};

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
    let (centre, port) = (session.inputs.during(|| open::centre(&options.file))?, endpoint.open()?);
    let mut session = session.open(&centre, None, watcher)?;
    session.driver.shows_shares_in = Some(centre.lp.constraints.clone());
    announce(&port, &centre)?;
    session.serve(&centre, port)
}
