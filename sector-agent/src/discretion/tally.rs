//! Counts what the answers have told the centre, for the owner to read at the end.

use std::fmt;

use counterplan_model::wording::count;
use counterplan_shared::protocol::{Proposal, Reports, joint_report, report};

#[derive(Default)]
pub(super) struct Tally {
    pub profiles: usize,
    programs: usize,
    rays: usize,
    ranges: usize,
    optima: usize,
    official_plans: usize,
    schur_complements: usize,
    splits: usize,
    plans: usize,
    proofs: usize,
    /// Of activities and rows.
    names: usize,
}

impl Tally {
    pub fn note(&mut self, reports: &Reports) {
        use report::Kind::*;
        for kind in reports.each.iter().flat_map(|report| &report.kind) {
            match kind {
                Proposals(proposals) => self.note_proposals(&proposals.proposals),
                Pool(pool) => self.note_proposals(&pool.proposals),
                Drafted(drafted) => {
                    self.note_proposals(drafted.proposal.as_slice());
                    self.optima += usize::from(drafted.proposal.is_some());
                }
                Cited(cited) => {
                    self.official_plans += 1;
                    self.names += cited.breaches.iter().filter(|breach| !breach.name.is_empty()).count();
                }
                UseRanges(ranges) => self.ranges += ranges.least.len(),
                Evaluation(_) => self.optima += 1,
                Adopted(_) => self.plans += 1,
                Proof(proof) => {
                    self.proofs += 1;
                    self.names +=
                        proof.faults.iter().chain(&proof.widest).filter(|fault| !fault.name.is_empty()).count();
                }
                NoProgram(conflict) => self.names += conflict.rows.len() + conflict.bounds.len(),
                Disclosure(own) => {
                    let below: usize = own.parts.iter().map(|part| part.activities.len() + part.rows.len()).sum();
                    self.names += own.activities.len() + own.rows.len() + below;
                }
                Explored(explored) => explored.findings.iter().for_each(|found| self.note_proposals(&found.proposals)),
                Separated(separated) => self.splits += separated.fractions.len(),
                Assembled(assembled) => self.plans += assembled.programs.len(),
                Gauged(_) | Enrolled(_) | Classified(_) => {}
            }
        }
        if let Some(joint_report::Kind::Condensed(part)) = reports.joint.as_ref().and_then(|joint| joint.kind.as_ref())
        {
            self.schur_complements += usize::from(!part.diagonal.is_empty());
        }
    }

    fn note_proposals(&mut self, proposals: &[Proposal]) {
        let rays = proposals.iter().filter(|proposal| proposal.ray).count();
        (self.rays, self.programs) = (self.rays + rays, self.programs + proposals.len() - rays);
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items = [
            (self.profiles, "the sizes and the shares of", "sector"),
            (self.ranges, "the range of", "use"),
            (self.optima, "the optimum and the shadow prices under", "allotment"),
            (self.programs, "the return and the uses of", "program"),
            (self.rays, "the return and the uses of", "ray"),
            (self.official_plans, "the worth and the uses of", "official plan"),
            (self.schur_complements, "how the uses respond to prices at", "point"),
            (self.splits, "how its programs divide by", "sealed condition"),
            (self.plans, "the return and the uses of", "adopted plan"),
            (self.proofs, "the sums of", "proof"),
        ];
        for (number, what, noun) in items.into_iter().filter(|item| item.0 > 0) {
            write!(f, "{what} {}; ", count(number, noun))?;
        }
        match self.names {
            0 => write!(f, "no name of an activity or a row"),
            names => write!(f, "{} of activities and rows, with their figures", count(names, "name")),
        }
    }
}
