//! The agent processes that `solve` starts, and starts again. None outlives it.

use std::fs::File;
use std::io::{BufWriter, Seek};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::Context;
use counterplan_centre::{Meter, Vigil};
use counterplan_shared::divided::Sector;
use counterplan_shared::formats::packed;
use counterplan_shared::outcome::Stop;
use counterplan_shared::wording::list;

use crate::arguments::{LogFormat, VARIABLE_PREFIX};
use crate::recorder::Limits;

/// An agent that dies this often, with no round finished in between, would only die again.
const MOST_RESTARTS: u32 = 10;

/// What all agents are started with.
pub struct Orders {
    pub centre: SocketAddr,
    pub secret: String,
    pub log_format: LogFormat,
}

pub struct Fleet {
    agents: Vec<Agent>,
    orders: Orders,
    limits: Limits,
    meter: Meter,
    has_lost_one: bool,
}

struct Agent {
    process: Child,
    sectors: Vec<String>,
    input: File,
    state: Option<PathBuf>,
    /// The last round before its latest restart, and the restarts since that round.
    restarts: (i64, u32),
}

impl Fleet {
    /// Each agent comes with its sectors, and the folder for its state.
    pub fn launch(
        agents: impl Iterator<Item = (Vec<Sector>, Option<PathBuf>)>,
        orders: Orders,
        limits: Limits,
        meter: Meter,
    ) -> anyhow::Result<Self> {
        let mut fleet = Self { agents: Vec::new(), orders, limits, meter, has_lost_one: false };
        for (hosted, state) in agents {
            let sectors: Vec<String> = hosted.iter().map(|sector| sector.name.clone()).collect();
            let input =
                pack(&fleet.orders.secret, hosted).context("cannot pass the sectors on through a temporary file")?;
            let process = fleet
                .orders
                .start(&input, state.as_ref())
                .with_context(|| format!("cannot start the agent of {}", list(&sectors)))?;
            fleet.agents.push(Agent { process, sectors, input, state, restarts: (0, 0) });
        }
        Ok(fleet)
    }

    fn restart_the_dead(&mut self) -> Result<(), String> {
        for agent in &mut self.agents {
            let Ok(Some(status)) = agent.process.try_wait() else { continue };
            let (round, sectors) = (self.meter.round(), list(&agent.sectors));
            agent.restarts = (round, if agent.restarts.0 == round { agent.restarts.1 + 1 } else { 1 });
            if status.code() == Some(1) {
                return Err(format!("the agent of {sectors} cannot take part, for the cause above"));
            }
            if agent.restarts.1 > MOST_RESTARTS {
                return Err(format!("the agent of {sectors} keeps dying ({status}); it may be short of memory"));
            }
            tracing::warn!("the agent of {sectors} has ended ({status}), and is started again");
            let started = self.orders.start(&agent.input, agent.state.as_ref());
            agent.process = started.map_err(|error| format!("cannot start the agent of {sectors}: {error}"))?;
        }
        Ok(())
    }
}

impl Vigil for Fleet {
    /// A restart is quick and brings the best plan back, so a limit does not cut it short.
    fn interruption(&mut self) -> Result<Option<Stop>, String> {
        self.restart_the_dead().map(|()| self.limits.reached().filter(|_| !self.has_lost_one))
    }

    /// Its process may be there still, but hung.
    fn note_loss(&mut self, sectors: &[String]) {
        self.has_lost_one = true;
        self.agents.iter_mut().filter(|agent| agent.sectors == sectors).for_each(|agent| drop(agent.process.kill()));
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        // Their files are whole at every moment. An agent that has ended already makes these fail.
        self.agents.iter_mut().for_each(|agent| drop(agent.process.kill()));
        self.agents.iter_mut().for_each(|agent| drop(agent.process.wait()));
    }
}

impl Orders {
    fn start(&self, mut input: &File, state: Option<&PathBuf>) -> std::io::Result<Child> {
        input.rewind()?;
        let mut command = Command::new(std::env::current_exe()?);
        // They hold the options of `solve`.
        for (variable, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(VARIABLE_PREFIX))
        {
            command.env_remove(variable);
        }
        command
            .args(["sector-agent", "--launched", "--quiet", "--centre", &format!("http://{}", self.centre)])
            .args(["--log-format", if self.log_format == LogFormat::Json { "json" } else { "text" }])
            .args(state.into_iter().flat_map(|state| ["--out".into(), PathBuf::from(".").join(state)]))
            .stdin(input.try_clone()?)
            .stdout(Stdio::null())
            // Ctrl-C must reach the centre alone, which still needs the agents for the best plan so far.
            .process_group(0)
            .spawn()
    }
}

/// A file without a name, so that no other user can read the secret, and nothing is left however the run ends.
fn pack(secret: &str, sectors: Vec<Sector>) -> std::io::Result<File> {
    let mut out = BufWriter::new(tempfile::tempfile()?);
    packed::put(&mut out, secret.as_bytes())?;
    sectors.into_iter().try_for_each(|sector| packed::write(&sector, &mut out))?;
    Ok(out.into_inner()?)
}

/// Gives the largest remaining sector to the agent with the least work, until all are placed.
pub fn balance<S>(mut sectors: Vec<S>, agents: usize, work: impl Fn(&S) -> usize) -> Vec<Vec<S>> {
    let mut loads: Vec<(usize, Vec<S>)> = (0..agents.min(sectors.len())).map(|_| (0, Vec::new())).collect();
    sectors.sort_by_cached_key(|sector| std::cmp::Reverse(work(sector)));
    for sector in sectors {
        if let Some((load, hosted)) = loads.iter_mut().min_by_key(|(load, _)| *load) {
            *load += 1 + work(&sector);
            hosted.push(sector);
        }
    }
    loads.into_iter().map(|(_, hosted)| hosted).collect()
}
