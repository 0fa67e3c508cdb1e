//! Prints the speed of the factorisation beside that of faer's dense Cholesky, as a table for `make bench`.

use std::time::Instant;

use counterplan_model::Lists;
use counterplan_model::cancel::Cancel;
use counterplan_numerics::factor::{Elimination, Factor, Structure, Workspace};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};

const DENSE_ROWS: usize = 3_000;
const CUBE_SIDE: usize = 36;
const TRIES: usize = 5;

/// GFLOP/s in the best try. `prepare` is not timed.
fn speed<T>(operations: f64, state: &mut T, prepare: impl Fn(&mut T), work: impl Fn(&mut T)) -> f64 {
    let seconds = |_| {
        prepare(state);
        let start = Instant::now();
        work(state);
        start.elapsed().as_secs_f64()
    };
    1e-9 * operations / (0..TRIES).map(seconds).fold(f64::INFINITY, f64::min)
}

/// `links` are the pairs of nodes with an entry of -1. The diagonal dominates them.
fn ours(structure: Structure, links: &[(usize, usize)]) -> f64 {
    let cell = |a, b| structure.cell(structure.position(a), structure.position(b));
    let diagonal = (0..structure.eliminated()).map(|node| (cell(node, node), DENSE_ROWS as f64));
    let entries: Vec<_> = links.iter().map(|&(a, b)| (cell(a, b), -1.0)).chain(diagonal).collect();
    let (floors, operations) = (vec![1e-9; structure.eliminated()], structure.operations());
    let fill = |(factor, _): &mut (Factor, Workspace)| {
        let panels = factor.panels_mut();
        panels.fill(0.0);
        entries.iter().for_each(|&(cell, value)| panels[cell] = value);
    };
    let state = &mut (Factor::new(structure), Workspace::default());
    speed(operations, state, fill, |(factor, workspace)| {
        factor.factorise(&(), &floors, workspace, &Cancel::NEVER, |_, _| ()).unwrap()
    })
}

fn faers(threads: usize) -> f64 {
    let par = if threads > 1 { Par::rayon(threads) } else { Par::Seq };
    let memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(DENSE_ROWS, par, Default::default()));
    let entry = |row: usize, column: usize| if row == column { DENSE_ROWS as f64 } else { -1.0 };
    let fill = |(matrix, _): &mut (Mat<f64>, MemBuffer)| *matrix = Mat::from_fn(DENSE_ROWS, DENSE_ROWS, entry);
    speed((DENSE_ROWS as f64).powi(3) / 3.0, &mut (Mat::new(), memory), fill, |(matrix, memory)| {
        cholesky_in_place(matrix.as_mut(), Default::default(), par, MemStack::new(memory), Default::default())
            .expect("the matrix is positive definite");
    })
}

fn main() {
    let pairs: Vec<_> = (0..DENSE_ROWS).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let steps = |node: usize| {
        let inside = move |step: &usize| node / step % CUBE_SIDE + 1 < CUBE_SIDE;
        [1, CUBE_SIDE, CUBE_SIDE.pow(2)].into_iter().filter(inside).map(move |step| (node, node + step))
    };
    let grid: Vec<_> = (0..CUBE_SIDE.pow(3)).flat_map(steps).collect();
    let graph = Lists::grouped(CUBE_SIDE.pow(3), grid.iter().flat_map(|&(a, b)| [(a, b as u32), (b, a as u32)]));

    println!("\n| threads | faer, dense | ours, dense | ratio | ours, a grid of {CUBE_SIDE}^3 | ratio |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for threads in [1, rayon::current_num_threads()] {
        let (peer, dense) = (faers(threads), ours(Structure::dense(DENSE_ROWS, 0, threads), &pairs));
        let sparse = ours(
            Structure::analyse(&graph, Elimination { threads, ..Elimination::default() }, &Cancel::NEVER).unwrap(),
            &grid,
        );
        println!("| {threads} | {peer:.0} | {dense:.0} | {:.2} | {sparse:.0} | {:.2} |", dense / peer, sparse / peer);
    }
}
