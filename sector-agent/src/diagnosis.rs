//! What a sector's owner is told when the sector has no program.

use counterplan_model::Names;
use counterplan_numerics::simplex::{Change, Simplex};
use counterplan_shared::protocol::NoProgram;

use crate::program::Program;

/// Own rows and bounds that cannot all hold, and none of which can be spared. Empty if the solver finds none.
pub(crate) fn conflict(program: &Program, activities: &Names) -> NoProgram {
    if let Some(crossed) = program.bounds.iter().position(|bounds| bounds.lower > bounds.upper) {
        return NoProgram { rows: Vec::new(), bounds: vec![activities[crossed].to_owned()], sector: String::new() };
    }
    let search = || {
        let mut simplex = Simplex::new(&program.own, &program.bounds, &program.own_sides).ok()?;
        simplex.solve(Change::Quotas).ok()?;
        simplex.conflict()
    };
    let (rows, columns) = search().unwrap_or_default();
    let named = |positions: Vec<usize>, names: &Names| {
        positions.into_iter().map(|position| names[position].to_owned()).collect()
    };
    NoProgram { rows: named(rows, &program.own_names), bounds: named(columns, activities), sector: String::new() }
}
