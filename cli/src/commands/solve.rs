//! `solve`: a centre in this process, and its agents in processes of their own.

use std::net::{Ipv4Addr, TcpListener};

use anyhow::Context;
use counterplan_centre::Access;
use counterplan_shared::divided::Sector;
use uuid::Uuid;

use super::Exit;
use crate::arguments::Solve;
use crate::fleet::{Fleet, Orders, balance};
use crate::logging::Log;
use crate::model::Model;
use crate::session::{Background, Session};

pub fn run(arguments: Solve, log: &Log) -> Exit {
    let session = Session::begin(&arguments.run, false, log)?;
    let Model { divided, economy } = Model::open(&arguments.files)?;
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let agents = arguments.agents.map(usize::from).or(session.earlier_agents()).unwrap_or_else(cores);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot listen on loopback")?;
    let session = session.open(&divided.centre, Some((&divided, agents)))?;

    let background = Background { economy: economy.as_ref(), relaxed_integers: divided.relaxed_integers() };
    // A UUID of version 4 has 122 bits from the system's secure generator.
    let secret = Uuid::new_v4().simple().to_string();
    let orders = Orders { centre: listener.local_addr()?, secret: secret.clone(), log_format: log.format };
    let work = |sector: &Sector| sector.lp.matrix.entries() + sector.lp.sides.len() + sector.lp.bounds.len();
    let hosted = balance(divided.sectors, if session.has_ended { 0 } else { agents }, work).into_iter().enumerate();
    let hosted = hosted.map(|(agent, sectors)| (sectors, session.folder().map(|folder| folder.agent_state(agent))));
    let fleet = Fleet::launch(hosted, orders, session.recorder.limits.clone(), session.recorder.meter.clone())?;
    session.conduct(&divided.centre, &background, (listener, Access::Secret(secret)), Box::new(fleet))
}
