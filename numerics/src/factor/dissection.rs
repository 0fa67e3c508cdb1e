//! Nested dissection by METIS, whose safe wrapper does not offer it.

use std::ptr::null_mut;

use counterplan_model::Lists;
use metis_sys::{METIS_NOPTIONS, METIS_NodeND, idx_t, moptions_et_METIS_OPTION_NITER, rstatus_et_METIS_OK};

/// Passes that refine each separator. METIS's ten cost much more time, for little less fill.
const REFINEMENTS: idx_t = 2;

/// The nodes of a symmetric graph without loops, in the order of elimination.
pub(super) fn order(graph: &Lists) -> Option<Vec<u32>> {
    let mut nodes = idx_t::try_from(graph.len()).ok().filter(|_| !graph.items().is_empty())?;
    let mut starts = (0..=graph.len()).map(|node| graph.start(node).try_into().ok()).collect::<Option<Vec<idx_t>>>()?;
    let mut neighbours: Vec<idx_t> = graph.items().iter().map(|&node| node as idx_t).collect();
    assert!(neighbours.iter().all(|node| (0..nodes).contains(node)));
    let (mut order, mut positions) = (vec![0; graph.len()], vec![0; graph.len()]);
    // -1 stands for an option's default.
    let mut options = [-1; METIS_NOPTIONS as usize];
    options[moptions_et_METIS_OPTION_NITER as usize] = REFINEMENTS;
    let _turn = crate::metis::take_turn();
    // SAFETY: the arrays have the lengths that `nodes` and `starts` imply, every neighbour is a node, and
    // null weights are allowed.
    let status = unsafe {
        METIS_NodeND(
            &mut nodes,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr(),
            positions.as_mut_ptr(),
        )
    };
    (status == rstatus_et_METIS_OK).then(|| order.into_iter().map(|node| node as u32).collect())
}
