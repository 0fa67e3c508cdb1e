//! The sectors' side of `potential`. An agent's sectors are the blocks of one Newton system, and it answers with their sums.

use counterplan_barrier::{BlockLp, Blocks, NewtonSystem, Unknowns};
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::presolve::Block;
use counterplan_shared::protocol::newton::{self, Wire};
use counterplan_shared::protocol::{
    Closed, Condensed, JointDirective, JointReport, Multiply, Open, Opened, Rewound, Select, all_finite, holds_nan,
    joint_directive, joint_report, joint_rows, pack,
};
use counterplan_shared::saved_points::SavedPoints;

use crate::program::Program;

#[derive(Default)]
pub(crate) struct Potential {
    pub blocks: Blocks,
    pub saved_points: SavedPoints,
    /// For a large sector. 0 counts as 1.
    pub threads: usize,
}

impl Potential {
    /// `None` for a directive that does not fit.
    pub fn answer(
        &mut self,
        programs: &[&Program],
        directive: JointDirective,
        cancel: &Cancel,
    ) -> Result<Option<JointReport>, Cancelled> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        let (blocks, fingerprints) =
            (&mut self.blocks, programs.iter().map(|program| &program.profile.fingerprint[..]));
        let (unknowns, label) = (blocks.border().unknowns, newton::label(&directive));
        let said = |kind| Some(JointReport { kind: Some(kind), ..JointReport::default() });
        let report = match &directive.kind {
            Some(Ask::Open(open)) => self.open(programs, open, cancel)?.map(Say::Opened).and_then(said),
            Some(Ask::Close(_)) => {
                blocks.close();
                said(Say::Closed(Closed {}))
            }
            Some(Ask::Rewind(rewind)) => {
                let residuals =
                    self.saved_points.rewind(rewind.label, blocks, fingerprints.clone()).map(Wire::into_message);
                said(Say::Rewound(Rewound { residuals, prices: blocks.linking_prices(false) }))
            }
            Some(Ask::Select(Select { rows }))
                if blocks.has_products()
                    && rows.is_sorted_by(|a, b| a < b)
                    && rows.iter().all(|&row| (row as usize) < unknowns) =>
            {
                let matrix = pack(&blocks.select(rows, cancel)?).into();
                said(Say::Condensed(Condensed { right_side: vec![0.0; unknowns], matrix, ..Condensed::default() }))
            }
            Some(Ask::Multiply(Multiply { vector })) if blocks.has_products() && vector.len() == unknowns => {
                said(Say::Condensed(Condensed { right_side: blocks.multiply(vector), ..Condensed::default() }))
            }
            Some(Ask::Aim(_) | Ask::Expand(_)) if !blocks.is_factorised() => None,
            _ => newton::answer(blocks, directive, cancel)?,
        };
        if label != 0 {
            self.saved_points.save(label, &self.blocks, fingerprints);
        }
        Ok(report.map(|report| JointReport { overflowed: holds_nan(&report), ..report }))
    }

    fn open(&mut self, programs: &[&Program], open: &Open, cancel: &Cancel) -> Result<Option<Opened>, Cancelled> {
        let all_rows = joint_rows(programs.iter().map(|program| &program.profile));
        let rows_of = |program: &Program| -> Vec<usize> {
            program.profile.constraints.iter().map(|row| all_rows.partition_point(|earlier| earlier < row)).collect()
        };
        let has_one_tie_each = |program: &&Program| {
            let activities = rows_of(program).into_iter().filter_map(|row| open.tie_activities.get(row).copied());
            activities.filter(|&activity| activity > 0).is_sorted_by(|a, b| a < b)
        };
        let fits = all_finite(&open.row_scales, all_rows.len())
            && open.objective_unit.is_normal()
            && (open.gains.is_empty() || all_finite(&open.gains, all_rows.len()))
            && programs.iter().all(has_one_tie_each);
        let Some(unknowns) = Unknowns::of(&open.tie_activities, all_rows.len()).filter(|_| fits) else {
            return Ok(None);
        };
        let setup = newton::setup(open, unknowns, self.threads.max(1));
        let lps = programs.iter().map(|program| {
            let (linking_rows, weight) = (rows_of(program), f64::from(!open.without_objective));
            let gains: Vec<f64> = linking_rows.iter().filter_map(|&row| open.gains.get(row).copied()).collect();
            let Program { own, own_sides: sides, shares: linking, bounds, .. } = program;
            BlockLp {
                block: Block { own, sides, linking, bounds },
                costs: (0..bounds.len()).map(|column| -weight * program.return_with(&gains, column)).collect(),
                constant: -weight * program.constant,
                linking_rows,
            }
        });
        self.blocks = Blocks::default();
        let Ok(blocks) = Blocks::open(lps, &setup, cancel)? else {
            return Ok(Some(Opened { contradictory: true, ..Opened::default() }));
        };
        self.blocks = blocks;
        Ok(Some(newton::opened(&self.blocks.forecast)))
    }
}
