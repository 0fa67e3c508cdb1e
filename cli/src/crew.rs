//! The processes below one level of `solve`: which sectors go to which agent, and the orders that each is given.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufWriter, Read};
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use anyhow::Context;
use counterplan_centre::{Access, Meter};
use counterplan_report::folder::LAUNCHED_AGENT;
use counterplan_shared::divided::Sector;
use counterplan_shared::formats::packed;
use counterplan_shared::levels::Level;

use crate::fleet::{Fleet, Job};

/// What a launched agent or branch is told, ahead of its models.
#[derive(Clone, Default)]
pub struct Orders {
    /// For its parent's port.
    pub secret: String,
    /// Of the whole run. Each level has its sectors' share of the agents.
    pub agents: usize,
    pub sectors: usize,
    pub json_log: bool,
    /// Its own folder for its state, the one in which branches have theirs for results, and an earlier run's.
    pub state: Option<PathBuf>,
    pub results: Option<PathBuf>,
    pub earlier: Option<PathBuf>,
}

impl Orders {
    /// Starts an agent for each share of the sectors and a process for each branch, and opens the port for them.
    pub fn launch(
        &self,
        sectors: Vec<Sector>,
        branches: Vec<Level>,
        meter: Meter,
    ) -> anyhow::Result<((TcpListener, Access), Fleet)> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot listen on loopback")?;
        // A UUID of version 4 has 122 bits from the system's secure generator.
        let (url, secret) = (format!("http://{}", listener.local_addr()?), uuid::Uuid::new_v4().simple().to_string());
        let (mut fleet, mut launched) = (Fleet::new(meter), 0);
        let mut start =
            |words: &[&str], members: Vec<String>, models: &dyn Fn(&mut BufWriter<File>) -> io::Result<()>| {
                launched += 1;
                let state = self.state.as_ref().map(|state| state.join(format!("{LAUNCHED_AGENT}{launched}")));
                let input = Self { secret: secret.clone(), state, ..self.clone() }.pack(models);
                let input = input.context("cannot pass the models on through a temporary file")?;
                let common = ["--launched", "--quiet", "--log-format", if self.json_log { "json" } else { "text" }];
                let is_branch = words[0] == "centre";
                fleet.start(Job {
                    words: words.iter().chain(&common).map(|&word| word.into()).collect(),
                    members,
                    input,
                    is_branch,
                })
            };
        let agents = self.agents.min(self.sectors).saturating_mul(sectors.len()).div_ceil(self.sectors.max(1));
        let work = |sector: &Sector| sector.lp.matrix.entries() + sector.lp.sides.len() + sector.lp.bounds.len();
        for hosted in balance(sectors, agents, work) {
            let names = hosted.iter().map(|sector| sector.name.clone()).collect();
            start(&["sector-agent", "--centre", &url], names, &|out| {
                hosted.iter().try_for_each(|sector| packed::write(sector, out))
            })?;
        }
        for branch in branches {
            let file = counterplan_shared::formats::model_folder::file_stem(&branch.name);
            start(&["centre", &file, "--parent", &url], vec![branch.name.clone()], &|out| {
                packed::write_level(&branch, out)
            })?;
        }
        Ok(((listener, Access::Secret(secret)), fleet))
    }

    /// A file without a name, so that no other user can read the secret, and nothing is left however the run ends.
    fn pack(&self, models: &dyn Fn(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<File> {
        let mut out = BufWriter::new(tempfile::tempfile()?);
        packed::put(&mut out, self.secret.as_bytes())?;
        packed::put(&mut out, &[self.agents, self.sectors, self.json_log.into()])?;
        for path in [&self.state, &self.results, &self.earlier] {
            packed::put(&mut out, path.as_deref().unwrap_or(Path::new("")).as_os_str().as_bytes())?;
        }
        models(&mut out)?;
        Ok(out.into_inner()?)
    }

    /// In the launched process, which from now on ends with its parent.
    pub fn receive(input: &mut impl Read) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        let secret = packed::text(input)?;
        let [agents, sectors, json_log] = packed::take::<usize>(input)?[..] else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let mut path =
            || packed::take(input).map(|bytes: Vec<u8>| (!bytes.is_empty()).then(|| OsString::from_vec(bytes).into()));
        Ok(Self {
            secret,
            agents,
            sectors,
            json_log: json_log != 0,
            state: path()?,
            results: path()?,
            earlier: path()?,
        })
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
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
