//! How `solve` goes about a model. [`Strategy::choose`] decides that from the [`Facts`] alone.

mod facts;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use counterplan_model::outcome::Solver;
use counterplan_model::wording::{count, figure};
use counterplan_numerics::cost::{Estimate, LAUNCH_SECONDS, ROUNDS, SMALL_MODEL, speed_up};
use counterplan_proto::stored::Terms;

pub(crate) use self::facts::{Dialogue, Facts, Probe, Wish};

/// Sectors are ordered side by side, and each stays in the cache while it is worked on. The cost model sees neither, so
/// the dialogue may be predicted to take this many times as long, and still be faster.
const DIALOGUES_EDGE: f64 = 1.3;
/// With shared activities it is the other way round, since each sector works on its own copies of them in every solve.
const EDGE_WITH_TIES: f64 = 0.75;
/// The simplex method gets its chance if an iteration of the interior-point method takes this many times its work on
/// vectors. The one pays for fill, and the other does not.
const HEAVY_FILL: f64 = 4.0;
/// A race has either winner, and so one of two optimal plans. That is not worth it for a solve shorter than this.
const LEAST_RACE_SECONDS: f64 = 0.2;
/// A border that is too costly for the dialogue foretells heavy fill. Up to this size the simplex method then starts at
/// once, on a core that presolve and ordering leave idle.
const HEAD_START_ENTRIES: usize = 2_000_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Strategy {
    /// It comes first, if there is one.
    pub dialogue: Option<Dialogue>,
    /// On the undivided model. Each takes over if all before it have given up.
    pub solvers: Vec<Solver>,
    /// One of the solvers, which does not wait for its turn.
    pub racer: Option<Solver>,
    /// The first solver gives up after this time. That takes the place of a race where there is only one thread.
    pub budget: Option<Duration>,
    pub threads: usize,
    /// Seconds, for the log.
    predicted: [Option<f64>; 2],
}

impl Strategy {
    pub fn choose(facts: &Facts) -> Self {
        use Solver::{BranchAndCut, InteriorPoint, Simplex};
        let &Facts { wish, threads, size, has_round_limit, probe, .. } = facts;
        let dialogue = match wish {
            Wish::Dialogue { dialogue, .. } => Some(dialogue),
            Wish::Answer => is_faster_divided(facts).then_some(Dialogue::Chosen),
            Wish::Undivided | Wish::Solver(_) => None,
        };
        // The simplex method has no rounds to count, so it does not lead or race in a run that limits them.
        let solvers = match wish {
            Wish::Solver(solver) => vec![solver],
            Wish::Dialogue { has_fallback: false, .. } => Vec::new(),
            _ if facts.has_integers => vec![BranchAndCut],
            _ if probe.is_some_and(|probe| probe.bytes > facts.free_memory) => vec![Simplex],
            _ if size.entries < SMALL_MODEL && !has_round_limit => vec![Simplex, InteriorPoint],
            _ => vec![InteriorPoint, Simplex],
        };
        let has_heavy_fill = match (probe, facts.estimate) {
            (Some(Probe { seconds, .. }), _) | (None, Some(Estimate { undivided: [_, seconds], .. }))
                if ROUNDS * seconds < LEAST_RACE_SECONDS =>
            {
                false
            }
            (Some(probe), _) => probe.seconds * speed_up(threads) > HEAVY_FILL * size.vector_seconds(),
            (None, Some(estimate)) => has_costly_border(estimate) && size.entries <= HEAD_START_ENTRIES && threads > 1,
            (None, None) => false,
        };
        let racer = match (dialogue, &solvers[..]) {
            _ if has_round_limit => None,
            (Some(Dialogue::Chosen), [BranchAndCut]) => Some(BranchAndCut),
            (None, [InteriorPoint, Simplex]) if has_heavy_fill => Some(Simplex),
            _ => None,
        };
        let divided =
            facts.estimate.filter(|_| wish == Wish::Answer && !facts.has_integers && size.entries >= SMALL_MODEL);
        let predicted = [divided.map(|estimate| ROUNDS * estimate.divided), probe.map(|probe| ROUNDS * probe.seconds)];
        let strategy = Self { dialogue, solvers, racer, budget: None, threads, predicted };
        match predicted[1].filter(|_| racer.is_some() && threads == 1).map(Duration::from_secs_f64) {
            budget @ Some(_) => {
                Self { solvers: vec![Simplex, InteriorPoint, Simplex], racer: None, budget, ..strategy }
            }
            None => strategy,
        }
    }

    /// Whether the undivided model is to be presolved and ordered now, and the strategy chosen again.
    pub fn needs_probe(&self) -> bool {
        self.dialogue.is_none() && self.solvers.first() == Some(&Solver::InteriorPoint)
    }

    /// For the journal.
    pub fn terms(&self) -> Terms {
        Terms {
            undivided: self.dialogue.is_none(),
            chose_dialogue: self.dialogue == Some(Dialogue::Chosen),
            solvers: self.solvers.iter().map(Solver::to_string).collect(),
            racer: self.racer.iter().map(Solver::to_string).collect(),
            ..Terms::default()
        }
    }
}

fn is_faster_divided(facts: &Facts) -> bool {
    let Some(estimate) = facts.estimate else { return false };
    if facts.has_integers {
        return facts.suits_branch_and_price;
    }
    let edge = if facts.has_ties { EDGE_WITH_TIES } else { DIALOGUES_EDGE };
    let beats = |undivided: f64| LAUNCH_SECONDS + ROUNDS * estimate.divided < ROUNDS * edge * undivided;
    // Between the estimate's two figures, only the ordering can tell.
    let [least, most] = estimate.undivided;
    let undivided = facts.probe.map_or(least, |probe| probe.seconds.clamp(least, most));
    facts.size.entries >= SMALL_MODEL && (facts.has_dense_border || beats(undivided))
}

/// Whether the centre's own work outweighs what the dialogue could gain.
fn has_costly_border(Estimate { divided, undivided: [_, most] }: Estimate) -> bool {
    divided > DIALOGUES_EDGE * most
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |solver: &Solver| solver.to_string().replace("potential", "interior point");
        let solvers = Vec::from_iter(self.solvers.iter().map(name)).join(", then ");
        match self.dialogue {
            None => write!(f, "undivided by {solvers}")?,
            Some(_) if solvers.is_empty() => write!(f, "the dialogue")?,
            Some(_) => write!(f, "the dialogue, then undivided by {solvers}")?,
        }
        if let Some(racer) = self.racer {
            write!(f, "; {racer} races from the start")?;
        }
        if let Some(budget) = self.budget {
            write!(f, "; the first gets {} s", figure(budget.as_secs_f64(), 2))?;
        }
        write!(f, "; {}", count(self.threads, "thread"))?;
        let predicted = self.predicted.iter().zip(["the dialogue", "interior point"]);
        let mut known = predicted.filter_map(|(seconds, of)| Some((figure((*seconds)?, 2), of)));
        known.try_for_each(|(seconds, of)| write!(f, "; {seconds} s predicted for {of}"))
    }
}
