//! The distribution of one random element, and the draws from it.

use super::core::{Change, Target};

/// How a stoch file's figure bears on the core's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Replace,
    Add,
    Multiply,
}

impl Mode {
    pub fn apply(self, core: f64, figure: f64) -> f64 {
        match self {
            Self::Replace => figure,
            Self::Add => core + figure,
            Self::Multiply => core * figure,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Density {
    Uniform { low: f64, high: f64 },
    Normal { mean: f64, deviation: f64 },
}

impl Density {
    /// No draw lies beyond these.
    pub fn extremes(self) -> [f64; 2] {
        match self {
            Self::Uniform { low, high } => [low, high],
            Self::Normal { mean, deviation } => [mean - 9.0 * deviation, mean + 9.0 * deviation],
        }
    }
}

pub(super) enum Law {
    /// A block's later outcomes list only what differs from its first.
    Discrete { weights: Weights, outcomes: Vec<Vec<Change>> },
    /// The targets come with the core's figures.
    Continuous { density: Density, mode: Mode, targets: Vec<Change> },
}

/// An INDEP entry or a block. It is independent of all others.
pub(super) struct Element {
    /// When its outcome becomes known.
    pub period: usize,
    pub law: Law,
}

impl Law {
    pub fn outcomes(&self) -> f64 {
        if let Self::Discrete { outcomes, .. } = self { outcomes.len() as f64 } else { f64::INFINITY }
    }

    pub fn targets(&self) -> Vec<Target> {
        match self {
            Self::Discrete { outcomes, .. } => outcomes.iter().flatten().map(|change| change.0).collect(),
            Self::Continuous { targets, .. } => targets.iter().map(|change| change.0).collect(),
        }
    }

    /// Adds a discrete outcome to `changes`, where later ones win, and returns its probability.
    pub fn realise(&self, outcome: usize, changes: &mut Vec<Change>) -> f64 {
        let Self::Discrete { weights, outcomes } = self else { return 0.0 };
        changes.extend(outcomes[0].iter().chain(&outcomes[outcome]));
        weights.probabilities[outcome]
    }

    pub fn draw(&self, dice: &mut Dice, changes: &mut Vec<Change>) {
        match self {
            Self::Discrete { weights, .. } => drop(self.realise(weights.draw(dice), changes)),
            Self::Continuous { density, mode, targets } => {
                let figure = match *density {
                    Density::Uniform { low, high } => low + dice.uniform() * (high - low),
                    Density::Normal { mean, deviation } => mean + deviation * dice.normal(),
                };
                changes.extend(targets.iter().map(|&(target, core)| (target, mode.apply(core, figure))));
            }
        }
    }
}

/// Probabilities that add up to one.
#[derive(Default)]
pub(super) struct Weights {
    pub probabilities: Vec<f64>,
    running_sums: Vec<f64>,
}

impl Weights {
    pub fn new(probabilities: Vec<f64>) -> Self {
        let running_sums = probabilities.iter().scan(0.0, |sum, probability| {
            *sum += probability;
            Some(*sum)
        });
        Self { running_sums: running_sums.collect(), probabilities }
    }

    pub fn draw(&self, dice: &mut Dice) -> usize {
        let point = dice.uniform() * self.running_sums.last().unwrap_or(&0.0);
        self.running_sums.partition_point(|&sum| sum <= point).min(self.running_sums.len() - 1)
    }
}

/// A seed must give the same sample in every release, since `check` and `--resume` draw it again. A test holds it fixed.
pub(super) struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// In [0, 1).
    fn uniform(&mut self) -> f64 {
        (self.0.u64(..) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// By Box and Muller's transform.
    fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}
