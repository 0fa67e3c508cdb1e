//! The Newton equations as the loop sees them.
//!
//! With constraint matrix M and diagonal weights D, each direction solves the normal equations `M D M' dy = e`. A system
//! may be only a part of the model. It then eliminates its own rows and stops at a border, the rows that it shares with
//! other parts. Whoever adds the parts up solves for the border. A whole model has an empty border.
//!
//! A "pair" is a distance p from a bound together with that bound's multiplier q.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::tolerance::{HARMLESS_RESIDUAL, POINT_BREACH};

/// A system holds the iterate, an accepted direction, and a trial direction that corrects the accepted one.
///
/// A tie holds a sector's copy of a shared activity to the centre's. A system may eliminate its ties, and then needs the
/// rest of their right-hand sides, `of_ties`, by shared activity.
pub trait NewtonSystem {
    type Error: From<Cancelled>;

    fn border(&self) -> Border;

    /// Factorises at the iterate, and does the forward substitution for the predictor. Before the first point, D is the
    /// identity and the direction is the shortest x that meets the rows.
    fn factorise(&mut self, weighting: Weighting, of_ties: &[f64], cancel: &Cancel) -> Result<Condensed, Self::Error>;

    /// The lower triangle of what the last factorisation left on the border.
    fn schur_complement(&self) -> std::borrow::Cow<'_, [f64]>;

    /// The forward substitution for another trial direction, with the same factors.
    fn aim(&mut self, aim: Aim, of_ties: &[f64]) -> Result<Condensed, Self::Error>;

    /// The back-substitution, which completes the trial direction from the solution on the border. It also returns
    /// the change in the price of each tie that the system eliminates.
    fn expand(&mut self, on_border: &[f64]) -> Result<(Direction, Vec<f64>), Self::Error>;

    /// Moves the iterate, and measures the new one.
    fn advance(&mut self, step: Move) -> Result<Residuals, Self::Error>;
}

/// The lengths of the vectors that a system takes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Border {
    pub unknowns: usize,
    pub shared_activities: usize,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Weighting {
    /// Added to each 1/D.
    pub regularisation: f64,
    /// A free column is weighed like one that lies its own level plus `free_distance` from a bound, at this mu.
    pub mu: f64,
    pub free_distance: f64,
    /// Added to the diagonal of the normal equations.
    pub row_regularisation: f64,
    /// Only the diagonal of the Schur complement is wanted.
    pub without_matrix: bool,
    /// The 1-norm of the error that an iterative solve may leave in the rows.
    pub allowed_error: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Aim {
    /// Whether the last trial direction is accepted first.
    pub accept: bool,
    pub target: Target,
}

/// What the pairs' products are to become.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    /// As in the accepted direction, so that only the error of the linear algebra is corrected.
    Unchanged,
    /// Before the first point: the prices that leave the shortest reduced costs.
    FirstPrices,
    /// Mehrotra's corrector: this mu, less the product of the accepted direction's own changes.
    Corrector(f64),
    Centring(Centring),
}

/// Gondzio's corrector pulls the products that these steps would give into the range from `low` to `high`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Centring {
    pub primal_step: f64,
    pub dual_step: f64,
    pub low: f64,
    pub high: f64,
}

/// What a forward substitution leaves. The vectors are by unknown of the border.
#[derive(Debug, Clone, Default)]
pub struct Condensed {
    pub right_side: Vec<f64>,
    /// After a factorisation: the diagonal before the elimination, against which a pivot is judged.
    pub diagonal: Vec<f64>,
    /// For [`Target::Unchanged`]: the 1-norm of the error that the accepted direction leaves in the eliminated rows.
    pub residual: f64,
    /// After a factorisation: how many rows were taken for dependent.
    pub failed_pivots: u64,
}

/// Sums over the pairs (p, q) and their changes (dp, dq) in the trial direction. Before the first point, the changes
/// are the first estimates themselves.
#[derive(Debug, Clone, Copy, Default)]
pub struct Direction {
    pub pairs: u64,
    /// The largest -dp/p and -dq/q, or 0. Their inverses are the longest steps.
    pub primal_shrink: f64,
    pub dual_shrink: f64,
    /// The sums of dp q, of p dq, and of dp dq.
    pub primal_effect: f64,
    pub dual_effect: f64,
    pub joint_effect: f64,
}

impl Direction {
    /// For the pairs of both together.
    pub fn with(self, other: Self) -> Self {
        Self {
            pairs: self.pairs + other.pairs,
            primal_shrink: self.primal_shrink.max(other.primal_shrink),
            dual_shrink: self.dual_shrink.max(other.dual_shrink),
            primal_effect: self.primal_effect + other.primal_effect,
            dual_effect: self.dual_effect + other.dual_effect,
            joint_effect: self.joint_effect + other.joint_effect,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Move {
    /// To the first point: the first estimates, with this much added to every p and every q.
    Begin { primal_shift: f64, dual_shift: f64 },
    /// Along the accepted direction. It may `accept` the trial first, and `keep` the point that it leaves as the incumbent.
    Step { primal_step: f64, dual_step: f64, accept: bool, keep: bool },
}

/// How far the iterate is from an optimum.
#[derive(Debug, Clone, Default)]
pub struct Residuals {
    pub primal_objective: f64,
    /// The Lagrangian bound. It holds if the dual infeasibility is negligible.
    pub dual_objective: f64,
    /// The sum of the pairs' products.
    pub complementarity: f64,
    /// The worst violation of a row or a bound, as a share of its terms.
    pub primal_infeasibility: f64,
    /// The worst violation of a row, as a multiple of what a proof allows.
    pub relative_violation: f64,
    /// The sum of all violations times their prices.
    pub violation_cost: f64,
    /// The largest reduced cost that points to a missing bound, as a share of its scale.
    pub dual_infeasibility: f64,
    /// The 1-norms of the residuals of the primal and the dual equations.
    pub primal_residual: f64,
    pub dual_residual: f64,
    /// The largest entries of the direction that led here.
    pub level_change: f64,
    pub price_change: f64,
    /// By row of the border: the sum of its terms, and of their absolute values.
    pub uses: Vec<f64>,
    pub turnovers: Vec<f64>,
}

impl Residuals {
    /// Takes in all of another part but its vectors.
    pub fn add(&mut self, part: &Self) {
        self.primal_objective += part.primal_objective;
        self.dual_objective += part.dual_objective;
        self.complementarity += part.complementarity;
        self.violation_cost += part.violation_cost;
        self.primal_residual += part.primal_residual;
        self.dual_residual += part.dual_residual;
        self.primal_infeasibility = self.primal_infeasibility.max(part.primal_infeasibility);
        self.dual_infeasibility = self.dual_infeasibility.max(part.dual_infeasibility);
        self.relative_violation = self.relative_violation.max(part.relative_violation);
        self.level_change = self.level_change.max(part.level_change);
        self.price_change = self.price_change.max(part.price_change);
    }

    pub(crate) fn meets_rows(&self) -> bool {
        self.primal_infeasibility <= POINT_BREACH && self.relative_violation <= 1.0
    }

    /// Whether the rows' residuals could keep the iterate from being feasible.
    pub(crate) fn primal_matters(&self) -> bool {
        self.primal_infeasibility > HARMLESS_RESIDUAL
            || self.relative_violation > 0.1
            || self.violation_cost > 10.0 * HARMLESS_RESIDUAL * self.primal_objective.abs().max(1.0)
    }
}
