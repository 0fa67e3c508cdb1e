//! `centre`: reads its own file and nothing else, and waits for agents that others start.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::Context;
use counterplan_shared::InputError;
use counterplan_shared::formats::model_folder::read_centre;
use counterplan_shared::wording::count;

use super::Exit;
use crate::arguments::{Centre, wrong_usage};
use crate::logging::Log;
use crate::model::Kind;
use crate::session::{Background, Session};

pub fn run(arguments: Centre, log: &Log) -> Exit {
    let session = Session::begin(&arguments.run, log);
    let Ok(addresses) = arguments.listen.to_socket_addrs().map(Vec::<SocketAddr>::from_iter) else {
        wrong_usage(&format!("--listen takes HOST:PORT, such as 127.0.0.1:7465, not `{}`", arguments.listen));
    };
    if !arguments.insecure && !addresses.iter().all(|address| address.ip().is_loopback()) {
        wrong_usage("beyond loopback, anyone on the network could join or listen in; add --insecure if you trust it");
    }
    if Kind::of(&arguments.centre_file)? != Kind::Centre {
        let error =
            InputError::new(&arguments.centre_file, "this is a whole model, and a centre reads only its own part");
        return Err(error.hint("`counterplan split` writes the centre.toml").into());
    }
    let centre = read_centre(&arguments.centre_file)?;
    let listener =
        TcpListener::bind(&addresses[..]).with_context(|| format!("cannot listen on {}", arguments.listen))?;
    let address = listener.local_addr()?;
    let session = session.open(&centre, None, listener)?;
    tracing::info!("listening on http://{address} for {}", count(centre.sectors.len(), "sector"));
    session.conduct(&centre, &Background::default(), || None)
}
