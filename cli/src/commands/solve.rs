//! `solve`: a centre in this process, and its agents in processes of their own.

use std::net::{Ipv4Addr, TcpListener};

use anyhow::Context;

use super::Exit;
use crate::arguments::Solve;
use crate::fleet::Fleet;
use crate::logging::Log;
use crate::model::Model;
use crate::session::{Background, Session};

pub fn run(arguments: Solve, log: &Log) -> Exit {
    let session = Session::begin(&arguments.run, log);
    let Model { divided, economy } = Model::open(&arguments.files)?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot listen on loopback")?;
    let address = listener.local_addr()?;
    let session = session.open(&divided.centre, Some(&divided), listener)?;

    let background = Background { economy: economy.as_ref(), relaxed_integers: divided.relaxed_integers() };
    let agents = arguments.agents.or(std::thread::available_parallelism().ok()).map_or(1, usize::from);
    let mut fleet = Fleet::launch(divided.sectors, agents, address, log.format)?;
    session.conduct(&divided.centre, &background, || fleet.casualty())
}
