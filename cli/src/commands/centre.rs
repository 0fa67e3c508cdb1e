//! `centre`: reads its own file and nothing else, and waits for agents that others start.

use counterplan_centre::{Access, Vigil};
use counterplan_shared::outcome::Stop;
use counterplan_shared::wording::count;

use super::Exit;
use crate::access::Address;
use crate::arguments::{Centre, wrong_usage};
use crate::logging::Log;
use crate::model::open_centre;
use crate::recorder::Limits;
use crate::session::{Background, Session};

pub fn run(arguments: Centre, log: &Log) -> Exit {
    let address = Address::of("--listen", &arguments.listen);
    let tls = arguments.tls.load(|files| files.server())?;
    if tls.is_none() && !arguments.insecure && !address.is_loopback() {
        wrong_usage(
            "beyond loopback, anyone on the network could join or listen in; add --tls DIR with certificates from \
             `counterplan certify`, or --insecure if you trust the network",
        );
    }
    let session = Session::begin(&arguments.run, arguments.supervised, log)?;
    let centre = open_centre(&arguments.centre_file)?;
    let listener = address.bind()?;
    let session = session.open(&centre, None)?;
    let scheme = if tls.is_some() { "https" } else { "http" };
    tracing::info!("listening on {scheme}://{} for {}", listener.local_addr()?, count(centre.sectors.len(), "sector"));
    let limits = session.recorder.limits.clone();
    session.conduct(
        &centre,
        &Background::default(),
        (listener, tls.map_or(Access::Anyone, Access::Certificate)),
        Box::new(limits),
    )
}

impl Vigil for Limits {
    fn interruption(&mut self) -> Result<Option<Stop>, String> {
        Ok(self.reached())
    }

    fn note_loss(&mut self, _: &[String]) {}
}
