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

    /// Of a member that leaves the run. Its centre then waits for it, as for a lost one.
    pub fn withdrawal(message: impl ToString) -> Self {
        Self { message: message.to_string(), withdraws: true }
    }
}

impl v1::Profile {
    /// Whether it describes the same model as a stored profile, which may not declare its integers or its amounts.
    pub fn matches(&self, stored: &Self) -> bool {
        let integers = stored.integers.as_ref().and(self.integers.clone());
        *stored == Self { integers, amounts: stored.amounts.clone(), ..self.clone() }
    }
}
