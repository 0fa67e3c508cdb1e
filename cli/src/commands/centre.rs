//! `centre`: reads its own file and nothing else, and waits for agents that others start.

use counterplan_centre::Vigil;
use counterplan_shared::outcome::Stop;

use super::Exit;
use crate::access::{Door, announce};
use crate::arguments::Centre;
use crate::logging::Log;
use crate::model::open_centre;
use crate::recorder::Limits;
use crate::session::{Background, Session};

pub fn run(arguments: Centre, log: &Log) -> Exit {
    let door = Door::of(&arguments)?;
    let session = Session::begin(&arguments.run, arguments.supervised, log)?;
    let (centre, door) = (open_centre(&arguments.centre_file)?, door.open()?);
    let session = session.open(&centre, None)?;
    announce(&door, &centre)?;
    let limits = session.recorder.limits.clone();
    session.conduct(&centre, &Background::default(), door, Box::new(limits))
}

impl Vigil for Limits {
    fn interruption(&mut self) -> Result<Option<Stop>, String> {
        Ok(self.reached())
    }

    fn note_loss(&mut self, _: &[String]) {}
}
