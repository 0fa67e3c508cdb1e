//! The agent processes that `solve` starts. None outlives it.

use std::io::{BufWriter, Seek};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use anyhow::Context;
use counterplan_shared::divided::Sector;
use counterplan_shared::formats::packed;
use counterplan_shared::wording::list;

use crate::arguments::LogFormat;

#[derive(Default)]
pub struct Fleet(Vec<(Child, Vec<String>)>);

impl Fleet {
    pub fn launch(
        sectors: Vec<Sector>,
        agents: usize,
        centre: SocketAddr,
        log_format: LogFormat,
    ) -> anyhow::Result<Self> {
        let program = std::env::current_exe().context("cannot find this program's own file")?;
        let mut fleet = Self::default();
        for sectors in balance(sectors, agents) {
            let names: Vec<String> = sectors.iter().map(|sector| sector.name.clone()).collect();
            let child = Command::new(&program)
                .args(["sector-agent", "--launched", "--quiet", "--centre", &format!("http://{centre}")])
                .args(["--log-format", if log_format == LogFormat::Json { "json" } else { "text" }])
                .stdin(pack(sectors).context("cannot pass the sectors on through a temporary file")?)
                .stdout(Stdio::null())
                // Ctrl-C must reach the centre alone, which still needs the agents for the best plan so far.
                .process_group(0)
                .spawn()
                .with_context(|| format!("cannot start the agent of {}", list(&names)))?;
            fleet.0.push((child, names));
        }
        Ok(fleet)
    }

    /// An error for the first agent that has ended.
    pub fn casualty(&mut self) -> Option<anyhow::Error> {
        self.0.iter_mut().find_map(|(child, names)| {
            let status = child.try_wait().ok()??;
            Some(anyhow::anyhow!("the agent of {} ended before the first round ({status})", list(&*names)))
        })
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        // They write no files, so nothing is lost. An agent that has ended already makes these fail.
        self.0.iter_mut().for_each(|(child, _)| drop(child.kill()));
        self.0.iter_mut().for_each(|(child, _)| drop(child.wait()));
    }
}

/// A file without a name, so that nothing is left on disk however the run ends.
fn pack(sectors: Vec<Sector>) -> std::io::Result<std::fs::File> {
    let mut out = BufWriter::new(tempfile::tempfile()?);
    sectors.into_iter().try_for_each(|sector| packed::write(&sector, &mut out))?;
    let mut file = out.into_inner()?;
    file.rewind()?;
    Ok(file)
}

/// Gives the largest remaining sector to the agent with the least work, until all are placed.
fn balance(mut sectors: Vec<Sector>, agents: usize) -> Vec<Vec<Sector>> {
    let work = |sector: &Sector| 1 + sector.lp.matrix.entries() + sector.lp.sides.len() + sector.lp.bounds.len();
    let mut loads = vec![(0, Vec::new()); agents.min(sectors.len())];
    sectors.sort_by_key(|sector| std::cmp::Reverse(work(sector)));
    for sector in sectors {
        if let Some((load, hosted)) = loads.iter_mut().min_by_key(|(load, _)| *load) {
            *load += work(&sector);
            hosted.push(sector);
        }
    }
    loads.into_iter().map(|(_, hosted)| hosted).collect()
}
