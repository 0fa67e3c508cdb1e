//! Solves with the Schur complement when only its tight rows are factorised.
//!
//! A row far from its side has a slack whose weight dominates its diagonal. Such rows are left out of the factorisation
//! and of the agents' matrices, and conjugate gradients make up for them. The agents supply each product with the whole
//! matrix from their own factors. Castro's BlockIP ("A specialized interior-point algorithm for multicommodity network
//! flows", 2000) does so with every row.

use counterplan_model::dot;
use counterplan_numerics::cost::{front_seconds, speed_up};
use counterplan_numerics::factor::{Factor, Structure, Workspace, stabilised};
use counterplan_shared::protocol::{Condensed, Factorise, Multiply, Select, unpack};

use super::exchange::{Exchange, pick};
use crate::Sectors;
use crate::error::Halt;

/// A matrix that is factorised sooner than this is not worth the further exchanges.
const LEAST_SECONDS: f64 = 0.045;
/// A row is slack if the own columns give its diagonal this many times what the agents do.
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
}

struct Preconditioner {
    tight: Vec<u32>,
    factor: Factor,
    workspace: Workspace,
    /// By constraint: the matrix's diagonal, and what the regularisation has added to it.
    diagonal: Vec<f64>,
    lifts: Vec<f64>,
    mu: f64,
    /// By all of the round's solves. Each begins where the others have ended.
    searched: Vec<Searched>,
}

/// A direction that is conjugate to the earlier ones, with the matrix's product.
struct Searched {
    direction: Vec<f64>,
    product: Vec<f64>,
    curvature: f64,
}

impl Searched {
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
        (seconds > LEAST_SECONDS).then_some(Self { seconds, threads, resting: 0, preconditioner: None })
    }

    pub fn is_in_use(&self) -> bool {
        self.preconditioner.is_some()
    }

    /// Has the agents factorise, and returns the right side. `None` if the whole matrix is to be factorised instead.
    pub fn factorise(
        &mut self,
        exchange: &Exchange,
        sectors: &mut Sectors,
        directive: Factorise,
    ) -> Result<Option<Vec<f64>>, Halt> {
        (self.preconditioner, self.resting) = (None, self.resting.saturating_sub(1));
        // The weights of the first point tell no slack row from a tight one, and a poor start costs many rounds.
        if self.resting > 0 || directive.mu == 0.0 {
            return Ok(None);
        }
        let (parts, right_side) = exchange.condense(sectors, Factorise { without_matrix: true, ..directive })?;
        let diagonals: Vec<Vec<f64>> = parts.iter().map(|part| unpack(&part.matrix).collect()).collect();
        let (whole, own) = (exchange.sum(diagonals.iter()), exchange.sum(diagonals.last().into_iter()));
        let is_tight = |&row: &u32| {
            let (own, agents) = (own[row as usize], whole[row as usize] - own[row as usize]);
            own < DOMINANCE * agents || own == 0.0 && agents != 0.0
        };
        let tight: Vec<u32> = (0..whole.len() as u32).filter(is_tight).collect();
        if front_seconds(tight.len(), 0) / speed_up(self.threads) > MOST_COST * self.seconds {
            self.resting = RESTING_ROUNDS + 1;
            return Ok(None);
        }
        let sizes = exchange.sum(parts.iter().map(|part| &part.diagonal));
        let (lifts, floors): (Vec<f64>, Vec<f64>) =
            sizes.iter().map(|&size| stabilised(size, directive.row_regularisation)).unzip();
        let mut factor = Factor::new(Structure::dense(tight.len(), 0, self.threads));
        assemble(sectors, &tight, factor.panels_mut())?;
        let diagonal = factor.panels_mut().iter_mut().step_by(tight.len() + 1);
        diagonal.zip(&tight).for_each(|(entry, &row)| *entry += lifts[row as usize]);
        let mut workspace = Workspace::default();
        factor.factorise(&(), &pick(&tight, &floors), &mut workspace, |_, _| ());
        let diagonal = whole.iter().zip(&lifts).map(|(entry, lift)| entry + lift).collect();
        self.preconditioner =
            Some(Preconditioner { tight, factor, workspace, diagonal, lifts, mu: directive.mu, searched: Vec::new() });
        Ok(Some(right_side))
    }

    /// The solution leaves errors in the rows whose absolute values add up to about `allowed`.
    pub fn solve(
        &mut self,
        exchange: &Exchange,
        sectors: &mut Sectors,
        right_side: &[f64],
        allowed: f64,
    ) -> Result<Vec<f64>, Halt> {
        let (mut solution, mut residual) = (vec![0.0; right_side.len()], right_side.to_vec());
        let Some(preconditioner) = &mut self.preconditioner else { return Ok(solution) };
        preconditioner.searched.iter().for_each(|searched| searched.descend(&mut solution, &mut residual));
        let enough = ALLOWED_ENERGY * preconditioner.mu;
        for _ in 0..MOST_ITERATIONS {
            let mut direction = preconditioner.apply(&residual);
            // The energy sets each error against its row's slack, which is about the root of mu times its weight.
            let (energy, error) = (dot(&residual, &direction), residual.iter().map(|error| error.abs()).sum::<f64>());
            if error <= allowed && energy <= enough || !energy.is_normal() {
                return Ok(solution);
            }
            for earlier in &preconditioner.searched {
                let overlap = dot(&direction, &earlier.product) / earlier.curvature;
                add(&mut direction, -overlap, &earlier.direction);
            }
            let parts = sectors.ask_jointly(|rows| Multiply { vector: pick(rows, &direction) })?;
            let mut product = exchange.sum(parts.iter().map(|part| &part.right_side));
            product
                .iter_mut()
                .zip(&direction)
                .zip(&preconditioner.lifts)
                .for_each(|((sum, value), lift)| *sum += lift * value);
            let searched = Searched { curvature: dot(&direction, &product), direction, product };
            if !(searched.curvature > 0.0 && searched.curvature.is_finite()) {
                break;
            }
            searched.descend(&mut solution, &mut residual);
            preconditioner.searched.push(searched);
        }
        self.resting = RESTING_ROUNDS + 1;
        Ok(solution)
    }
}

/// Adds up the agents' matrices on the `tight` rows, in the lower triangle of a square.
fn assemble(sectors: &mut Sectors, tight: &[u32], square: &mut [f64]) -> Result<(), Halt> {
    // Each of an agent's tight rows, with its place in the square.
    let among = |rows: &[u32]| -> (Vec<u32>, Vec<usize>) {
        rows.iter().zip(0..).filter_map(|(row, own)| Some((own, tight.binary_search(row).ok()?))).unzip()
    };
    let parts: Vec<Condensed> = sectors.ask_jointly(|rows| Select { rows: among(rows).0 })?;
    for (agent, part) in parts.iter().enumerate() {
        let (places, mut entries) = (among(&sectors.joint_rows()[agent]).1, unpack(&part.matrix));
        if entries.len() != places.len() * (places.len() + 1) / 2 {
            return Err(sectors.reject(agent));
        }
        for (at, column) in places.iter().enumerate() {
            let target = &mut square[column * tight.len()..][..tight.len()];
            places[at..].iter().zip(entries.by_ref()).for_each(|(&row, entry)| target[row] += entry);
        }
    }
    Ok(())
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
