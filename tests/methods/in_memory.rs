//! Runs a divided model with no network.

use counterplan_centre::{Branch, Checkpoint, InMemory, Member, Observer, Past, RunError, Settings};
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::levels::Level;
use counterplan_model::outcome::{Method, Outcome, Round, Stop};
use counterplan_sector_agent::{Audience, Discretion, Worker};
use counterplan_shared::protocol::{Directives, Failure, Ready, Reports, Responder, Welcome, welcome};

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

pub fn own(sector: Sector) -> Box<dyn Responder> {
    Box::new(Worker::new(vec![sector], Audience::Centre))
}

/// An agent or a branch that refuses what a separate one would. So each run also tests that honest centres get through.
struct Guarded<R>(R, Discretion);

pub fn guarded(member: impl Responder + 'static) -> Box<dyn Responder> {
    Box::new(Guarded(member, Discretion::default()))
}

impl<R: Responder> Responder for Guarded<R> {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.1.prepare(welcome, || self.0.prepare(welcome, cancel))
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        self.1.answer(directives, |directives, _| self.0.answer(directives, cancel))
    }
}

pub fn announcement(centre: &CentreModel, settings: &Settings) -> Welcome {
    Welcome { agenda: Some(settings.agenda()), ..welcome("", centre) }
}

/// With the model's branches, if it has any.
pub fn run(model: &Divided, settings: &Settings) -> Result<Run, RunError> {
    let top = Level::place(model.clone(), &[]);
    plan(&top.centre, members(&top, &announcement(&top.centre, settings))?, settings)
}

/// Two agents for the level's sectors, and its branches. The first keeps its rays to itself, as a separate one does.
fn members(level: &Level, welcome: &Welcome) -> Result<InMemory, RunError> {
    let position = |name: &String| level.centre.sectors.iter().position(|member| member == name).unwrap();
    let mut agents: Vec<(Vec<usize>, Box<dyn Responder>)> = Vec::new();
    for agent in 0..level.sectors.len().min(2) {
        let sectors: Vec<Sector> = level.sectors.iter().skip(agent).step_by(2).cloned().collect();
        agents.push((
            sectors.iter().map(|sector| position(&sector.name)).collect(),
            guarded(Worker::new(sectors, [Audience::Both, Audience::Centre][agent])),
        ));
    }
    for branch in &level.branches {
        let below = branch.clone();
        let start_server = Box::new(move |welcome| members(&below, &welcome).map_err(Failure::new));
        agents.push((
            vec![position(&branch.name)],
            guarded(Branch::new(&branch.name, branch.centre.clone(), true, start_server, Box::new(own))),
        ));
    }
    InMemory::join(&level.centre.sectors, welcome, agents)
}

fn plan(centre: &CentreModel, mut agents: InMemory, settings: &Settings) -> Result<Run, RunError> {
    let mut recorder = Recorder(Vec::new());
    let outcome =
        counterplan_centre::plan(centre, &mut agents, &own, settings, Past::default(), &mut recorder, &Cancel::NEVER)?;
    Ok(Run { outcome, rounds: recorder.0 })
}

/// `hosted` lists each agent's sectors. `wrap` may listen in on an agent.
pub fn run_hosted(
    model: &Divided,
    settings: &Settings,
    hosted: Vec<Vec<usize>>,
    wrap: impl Fn(Worker) -> Box<dyn Responder>,
) -> Result<Run, RunError> {
    let agent = |sectors: Vec<usize>| {
        let host = Worker::new(sectors.iter().map(|&sector| model.sectors[sector].clone()).collect(), Audience::Centre);
        (sectors, wrap(host))
    };
    let agents = hosted.into_iter().map(agent).collect();
    plan(&model.centre, InMemory::join(&model.centre.sectors, &welcome("", &model.centre), agents)?, settings)
}
