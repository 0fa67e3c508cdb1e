//! The gRPC contract between centre and agents, and the records that both store.

pub use prost::bytes::Bytes;
pub use prost::{DecodeError, Message};

/// The contract, as gRPC reflection serves it.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("contract");

// Messages are built once and moved, so boxing the large ones would gain nothing.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("counterplan.v1");
}

pub mod stored {
    tonic::include_proto!("counterplan.stored");
}

impl v1::Failure {
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), withdraws: false }
    }
}

impl v1::Profile {
    /// Whether it describes the same model as a stored profile, which may not declare its integers or its amounts.
    pub fn matches(&self, stored: &Self) -> bool {
        let integers = stored.integers.as_ref().and(self.integers.clone());
        *stored == Self { integers, amounts: stored.amounts.clone(), ..self.clone() }
    }
}

impl v1::Direction {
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

impl v1::Standing {
    /// Takes in all of another part but its vectors.
    pub fn add_figures(&mut self, part: &Self) {
        self.cost += part.cost;
        self.least_cost += part.least_cost;
        self.products += part.products;
        self.breach_worth += part.breach_worth;
        self.primal_residual += part.primal_residual;
        self.dual_residual += part.dual_residual;
        self.breach = self.breach.max(part.breach);
        self.price_error = self.price_error.max(part.price_error);
        self.miss = self.miss.max(part.miss);
        self.level_change = self.level_change.max(part.level_change);
        self.price_change = self.price_change.max(part.price_change);
    }
}
