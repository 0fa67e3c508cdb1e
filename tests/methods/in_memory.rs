//! Runs a divided model with no network.

use counterplan_centre::{Branch, Checkpoint, InMemory, Member, Observer, Past, RunError, Settings};
use counterplan_sector_agent::{Audience, Host};
use counterplan_shared::divided::{CentreModel, Divided, Sector};
use counterplan_shared::levels::Level;
use counterplan_shared::outcome::{Method, Outcome, Round, Stop};
use counterplan_shared::protocol::{Responder, Welcome, welcome};

pub struct Run {
    pub outcome: Outcome,
    pub rounds: Vec<Round>,
}

struct Recorder(Vec<Round>);

impl Observer for Recorder {
    fn gathered(&mut self, _: &[Member]) {}

    fn checkpoint(&mut self, _: &Checkpoint) {}

    fn round(&mut self, round: &Round) {
        self.0.push(round.clone());
    }

    fn interruption(&mut self) -> Option<Stop> {
        None
    }
}

pub fn settings(method: Method, gap: f64, max_rounds: u64) -> Settings {
    Settings { method: Some(method), gap, max_rounds: Some(max_rounds), ..Settings::default() }
}

pub fn office(sector: Sector) -> Box<dyn Responder> {
    Box::new(Host::new(vec![sector], Audience::Centre))
}

/// With the model's branches, if it has any.
pub fn run(model: &Divided, settings: &Settings) -> Result<Run, RunError> {
    let top = Level::place(model.clone(), &[]);
    plan(&top.centre, members(&top, &welcome("", &top.centre))?, settings)
}

/// Two agents for the level's sectors, and its branches.
fn members(level: &Level, welcome: &Welcome) -> Result<InMemory, RunError> {
    let position = |name: &String| level.centre.sectors.iter().position(|member| member == name).unwrap();
    let mut agents: Vec<(Vec<usize>, Box<dyn Responder>)> = Vec::new();
    for agent in 0..level.sectors.len().min(2) {
        let sectors: Vec<Sector> = level.sectors.iter().skip(agent).step_by(2).cloned().collect();
        agents.push((
            sectors.iter().map(|sector| position(&sector.name)).collect(),
            Box::new(Host::new(sectors, Audience::Centre)),
        ));
    }
    for branch in &level.branches {
        let below = branch.clone();
        let summons = Box::new(move |welcome| members(&below, &welcome).map_err(|error| error.to_string()));
        agents.push((
            vec![position(&branch.name)],
            Box::new(Branch::new(&branch.name, branch.centre.clone(), true, summons, Box::new(office))),
        ));
    }
    InMemory::join(&level.centre.sectors, welcome, agents)
}

fn plan(centre: &CentreModel, mut agents: InMemory, settings: &Settings) -> Result<Run, RunError> {
    let mut recorder = Recorder(Vec::new());
    let outcome = counterplan_centre::plan(centre, &mut agents, &office, settings, Past::default(), &mut recorder)?;
    Ok(Run { outcome, rounds: recorder.0 })
}

/// `hosted` lists each agent's sectors. `wrap` may listen in on an agent.
pub fn run_hosted(
    model: &Divided,
    settings: &Settings,
    hosted: Vec<Vec<usize>>,
    wrap: impl Fn(Host) -> Box<dyn Responder>,
) -> Result<Run, RunError> {
    let agent = |sectors: Vec<usize>| {
        let host = Host::new(sectors.iter().map(|&sector| model.sectors[sector].clone()).collect(), Audience::Centre);
        (sectors, wrap(host))
    };
    let agents = hosted.into_iter().map(agent).collect();
    plan(&model.centre, InMemory::join(&model.centre.sectors, &welcome("", &model.centre), agents)?, settings)
}
