//! Solves with the Schur complement when only its tight rows are factorised.
//!
//! A row far from its side has a slack whose weight dominates its diagonal. Such rows are left out of the factorisation
//! and of the agents' matrices, and conjugate gradients make up for them. The agents supply each product with the whole
//! matrix from their own factors. Castro's BlockIP ("A specialized interior-point algorithm for multicommodity network
//! flows", 2000) does so with every row.

use counterplan_barrier::{NewtonSystem, Weighting};
use counterplan_model::dot;
use counterplan_numerics::cost::{front_seconds, speed_up};
use counterplan_numerics::factor::{Factor, Structure, Workspace, stabilised};
use counterplan_shared::protocol::{Condensed, Multiply, Select, unpack};

use super::exchange::{Exchange, pick};
use crate::Sectors;
use crate::error::Halt;

/// A matrix that is factorised sooner than this is not worth the further exchanges.
const LEAST_SECONDS: f64 = 0.045;
/// A row is slack if the own block gives its diagonal this many times what the agents do.
const DOMINANCE: f64 = 15.0;
/// The tight rows may cost this share of the whole matrix's time, which leaves room for the iterations.
const MOST_COST: f64 = 0.25;
/// In units of mu.
const ALLOWED_ENERGY: f64 = 100.0;
const MOST_ITERATIONS: usize = 40;
/// After a round in which this did not pay, so many go without it.
const RESTING_ROUNDS: u32 = 4;

pub(super) struct SlackRows {
    /// Of the factorisation of the whole matrix.
    seconds: f64,
    threads: usize,
    resting: u32,
    /// If this round's factorisation left rows out.
    preconditioner: Option<Preconditioner>,
    /// Of the next solve.
    pub right_side: Vec<f64>,
}

struct Preconditioner {
    tight: Vec<u32>,
    factor: Factor,
    workspace: Workspace,
    /// By constraint: the matrix's diagonal, and what the regularisation has added to it.
    diagonal: Vec<f64>,
    lifts: Vec<f64>,
    weighting: Weighting,
    /// By all of the round's solves. Each begins where the others have ended.
    directions: Vec<Conjugate>,
}

/// A direction that is conjugate to the earlier ones, with the matrix's product.
struct Conjugate {
    direction: Vec<f64>,
    product: Vec<f64>,
    curvature: f64,
}

impl Conjugate {
    fn descend(&self, solution: &mut [f64], residual: &mut [f64]) {
        let step = dot(&self.direction, residual) / self.curvature;
        add(solution, step, &self.direction);
        add(residual, -step, &self.product);
    }
}

fn add(sums: &mut [f64], factor: f64, vector: &[f64]) {
    sums.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

impl SlackRows {
    /// `None` unless it may pay beside a whole factorisation that takes these `seconds`.
    pub fn worth_trying(seconds: f64, threads: usize) -> Option<Self> {
        (seconds > LEAST_SECONDS).then_some(Self {
            seconds,
            threads,
            resting: 0,
            preconditioner: None,
            right_side: Vec::new(),
        })
    }

    pub fn is_in_use(&self) -> bool {
        self.preconditioner.is_some()
    }

    /// Has all blocks factorise. Returns false if the whole matrix is to be factorised instead.
    pub fn factorise(
        &mut self,
        exchange: &mut Exchange,
        sectors: &mut Sectors,
        weighting: Weighting,
    ) -> Result<bool, Halt> {
        (self.preconditioner, self.resting) = (None, self.resting.saturating_sub(1));
        // The weights of the first point tell no slack row from a tight one, and a poor start costs many rounds.
        if self.resting > 0 || weighting.mu == 0.0 {
            return Ok(false);
        }
        let (sums, parts) = exchange.factorise(sectors, Weighting { without_matrix: true, ..weighting })?;
        let diagonals: Vec<Vec<f64>> = parts.iter().map(|part| unpack(&part.matrix).collect()).collect();
        let own = exchange.own.schur_complement().into_owned();
        let mut whole = own.clone();
        exchange.add(&mut whole, diagonals.iter());
        let is_tight = |&row: &u32| {
            let (own, agents) = (own[row as usize], whole[row as usize] - own[row as usize]);
            own < DOMINANCE * agents || own == 0.0 && agents != 0.0
        };
        let tight: Vec<u32> = (0..whole.len() as u32).filter(is_tight).collect();
        if front_seconds(tight.len(), 0) / speed_up(self.threads) > MOST_COST * self.seconds {
            self.resting = RESTING_ROUNDS + 1;
            return Ok(false);
        }
        let (lifts, floors): (Vec<f64>, Vec<f64>) =
            sums.diagonal.iter().map(|&size| stabilised(size, weighting.row_regularisation)).unzip();
        let mut factor = Factor::new(Structure::dense(tight.len(), 0, self.threads));
        assemble(exchange, sectors, &tight, factor.panels_mut())?;
        let diagonal = factor.panels_mut().iter_mut().step_by(tight.len() + 1);
        diagonal.zip(&tight).for_each(|(entry, &row)| *entry += lifts[row as usize]);
        let mut workspace = Workspace::default();
        factor.factorise(&(), &pick(&tight, &floors), &mut workspace, &sectors.cancel, |_, _| ())?;
        let diagonal = whole.iter().zip(&lifts).map(|(entry, lift)| entry + lift).collect();
        self.preconditioner =
            Some(Preconditioner { tight, factor, workspace, diagonal, lifts, weighting, directions: Vec::new() });
        self.right_side = sums.right_side;
        Ok(true)
    }

    /// The solution leaves about as much error in the rows as the factorisation's weighting allows.
    pub fn solve(&mut self, exchange: &mut Exchange, sectors: &mut Sectors) -> Result<Vec<f64>, Halt> {
        let (mut solution, mut residual) = (vec![0.0; self.right_side.len()], std::mem::take(&mut self.right_side));
        let Some(preconditioner) = &mut self.preconditioner else { return Ok(solution) };
        preconditioner.directions.iter().for_each(|earlier| earlier.descend(&mut solution, &mut residual));
        let enough = ALLOWED_ENERGY * preconditioner.weighting.mu;
        for _ in 0..MOST_ITERATIONS {
            let mut direction = preconditioner.apply(&residual);
            // The energy sets each error against its row's slack, which is about the root of mu times its weight.
            let (energy, error) = (dot(&residual, &direction), residual.iter().map(|error| error.abs()).sum::<f64>());
            if error <= preconditioner.weighting.allowed_error && energy <= enough || !energy.is_normal() {
                return Ok(solution);
            }
            for earlier in &preconditioner.directions {
                let overlap = dot(&direction, &earlier.product) / earlier.curvature;
                add(&mut direction, -overlap, &earlier.direction);
            }
            let parts = sectors.ask_jointly(|rows| Multiply { vector: pick(rows, &direction) })?;
            let mut product = exchange.own.multiply(&direction);
            exchange.add(&mut product, parts.iter().map(|part| &part.right_side));
            product
                .iter_mut()
                .zip(&direction)
                .zip(&preconditioner.lifts)
                .for_each(|((sum, value), lift)| *sum += lift * value);
            let new = Conjugate { curvature: dot(&direction, &product), direction, product };
            if !(new.curvature > 0.0 && new.curvature.is_finite()) {
                break;
            }
            new.descend(&mut solution, &mut residual);
            preconditioner.directions.push(new);
        }
        self.resting = RESTING_ROUNDS + 1;
        Ok(solution)
    }
}

/// Adds up all blocks' matrices on the `tight` rows, in the lower triangle of a square.
fn assemble(exchange: &mut Exchange, sectors: &mut Sectors, tight: &[u32], square: &mut [f64]) -> Result<(), Halt> {
    // Each of an agent's tight rows, with its place in the square.
    let among = |rows: &[u32]| -> (Vec<u32>, Vec<usize>) {
        rows.iter().zip(0..).filter_map(|(row, own)| Some((own, tight.binary_search(row).ok()?))).unzip()
    };
    let parts: Vec<Condensed> = sectors.ask_jointly(|rows| Select { rows: among(rows).0 })?;
    for (agent, part) in parts.iter().enumerate() {
        let (places, entries) = (among(&sectors.joint_rows()[agent]).1, unpack(&part.matrix));
        if entries.len() != places.len() * (places.len() + 1) / 2 {
            return Err(sectors.reject(agent));
        }
        add_triangle(square, &places, entries);
    }
    add_triangle(square, &Vec::from_iter(0..tight.len()), exchange.own.select(tight, &sectors.cancel)?.into_iter());
    Ok(())
}

fn add_triangle(square: &mut [f64], places: &[usize], mut entries: impl Iterator<Item = f64>) {
    let size = square.len().isqrt();
    for (at, column) in places.iter().enumerate() {
        let target = &mut square[column * size..][..size];
        places[at..].iter().zip(entries.by_ref()).for_each(|(&row, entry)| target[row] += entry);
    }
}

impl Preconditioner {
    fn apply(&mut self, residual: &[f64]) -> Vec<f64> {
        let divided = |(error, &entry): (&f64, &f64)| if entry > 0.0 { error / entry } else { 0.0 };
        let (mut result, mut on_tight): (Vec<f64>, _) =
            (residual.iter().zip(&self.diagonal).map(divided).collect(), pick(&self.tight, residual));
        self.factor.forward_substitute(&mut on_tight, &mut self.workspace);
        self.factor.back_substitute(&mut on_tight, &mut self.workspace);
        self.tight.iter().zip(on_tight).for_each(|(&row, value)| result[row as usize] = value);
        result
    }
}
