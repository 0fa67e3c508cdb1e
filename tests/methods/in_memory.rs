//! Runs a divided model with no network.

use counterplan_centre::{Checkpoint, InMemory, Member, Observer, Past, RunError, Settings};
use counterplan_sector_agent::{Audience, Host};
use counterplan_shared::divided::{Divided, Sector};
use counterplan_shared::outcome::{Method, Outcome, Round, Stop};
use counterplan_shared::protocol::Responder;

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

pub fn run(model: &Divided, settings: &Settings) -> Result<Run, RunError> {
    let agents = model.sectors.len().min(2);
    run_hosted(
        model,
        settings,
        (0..agents).map(|agent| (agent..model.sectors.len()).step_by(agents).collect()).collect(),
        |host| Box::new(host),
    )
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
    let mut agents = InMemory::join(&model.centre, hosted.into_iter().map(agent).collect())?;

    let mut recorder = Recorder(Vec::new());
    let outcome =
        counterplan_centre::plan(&model.centre, &mut agents, &office, settings, Past::default(), &mut recorder)?;
    Ok(Run { outcome, rounds: recorder.0 })
}
