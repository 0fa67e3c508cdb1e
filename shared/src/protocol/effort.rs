//! How much work directives ask for, which decides what a run that is being stopped may still send.

use counterplan_proto::v1::{Directives, Source, directive, joint_directive};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// A pass over the model, and no solve.
    Brief,
    /// One more solve, for the plan or its proof.
    LastSolve,
    /// A part of a round.
    Round,
}

impl Effort {
    pub fn of(directives: &Directives) -> Self {
        use directive::Kind::*;
        use joint_directive::Kind::{Begin, Close, Rewind, Step};
        let each = directives.each.iter().flat_map(|directive| &directive.kind).map(|kind| match kind {
            Prices(_) | Survey(_) | Quotas(_) | Draft(_) | Explore(_) => Self::Round,
            Prove(prove) if prove.source() == Source::Solve => Self::LastSolve,
            FinalQuotas(_) => Self::LastSolve,
            Blend(_) | Disclose(_) | Settle(_) | Align(_) | Grow(_) | Recall(_) | Cite(_) | Gauge(_) | Prove(_)
            | Unpolish(_) => Self::Brief,
            Enrol(_) | Classify(_) | Separate(_) | Assemble(_) | Fix(_) => Self::Brief,
        });
        let joint = directives.joint.iter().flat_map(|joint| &joint.kind).map(|kind| match kind {
            Begin(_) | Step(_) | Rewind(_) | Close(_) => Self::Brief,
            _ => Self::Round,
        });
        each.chain(joint).max().unwrap_or(Self::Brief)
    }

    pub fn of_all(batches: &[Directives]) -> Self {
        batches.iter().map(Self::of).max().unwrap_or(Self::Brief)
    }
}
