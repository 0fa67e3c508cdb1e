//! What a sector's owner is told when the sector has no program.

use counterplan_model::Names;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::simplex::{Constraints, Subsystem};
use counterplan_shared::protocol::NoProgram;

use crate::program::Program;

/// An irreducible infeasible subsystem of its own rows and bounds. It is empty if the solver finds none.
pub(crate) fn conflict(program: &Program, activities: &Names, cancel: &Cancel) -> Result<NoProgram, Cancelled> {
    let constraints = Constraints { matrix: &program.own, bounds: &program.bounds, sides: &program.own_sides };
    let Subsystem { rows, bounds, .. } = constraints.any_iis(cancel)?.unwrap_or_default();
    Ok(NoProgram { rows: program.own_names.at(&rows), bounds: activities.at(&bounds), sector: String::new() })
}
