//! The one model of what a round of the interior-point method costs. Times are for one core of 2021.
//!
//! The ordering, the merging of fronts, the search for sectors and the choice of a method all go by it.
//! `make bench BENCH='--only forecast'` sets its predictions beside measured rounds.

/// A run takes about this many rounds, whatever the model.
pub const ROUNDS: f64 = 40.0;

const PER_FRONT: f64 = 300e-9;
const PER_OPERATION: f64 = 0.075e-9;
/// A cell of L is cleared, scaled, and read by each solve.
const PER_PANEL_CELL: f64 = 10.5e-9;
/// A cell of an update is written, and then added to its parent.
const PER_UPDATE_CELL: f64 = 3e-9;
const PER_ENTRY: f64 = 52e-9;
const PER_COLUMN: f64 = 165e-9;
/// Packing, sending, unpacking and adding up.
const PER_SENT_ENTRY: f64 = 12e-9;

/// The multiplications and additions of a front that eliminates `width` rows and has `below` more.
pub fn front_operations(width: usize, below: usize) -> f64 {
    let (width, below) = (width as f64, below as f64);
    width * (width * width / 3.0 + width * below + below * below)
}

/// Such a front's factorisation, and its part in a round's solves.
pub fn front_seconds(width: usize, below: usize) -> f64 {
    let operations = front_operations(width, below);
    let (width, below) = (width as f64, below as f64);
    PER_FRONT
        + PER_OPERATION * operations
        + PER_PANEL_CELL * width * (width / 2.0 + below)
        + PER_UPDATE_CELL * below * below / 2.0
}

/// A round's products with a matrix of this size, and its work on vectors.
pub fn vector_seconds(entries: usize, columns: usize) -> f64 {
    PER_ENTRY * entries as f64 + PER_COLUMN * columns as f64
}

/// Passing so many entries of a Schur complement from one process to another.
pub fn message_seconds(entries: f64) -> f64 {
    PER_SENT_ENTRY * entries
}

/// How many times as fast work goes on so many cores. They share the memory.
pub fn speed_up(threads: usize) -> f64 {
    (threads as f64).powf(0.75)
}
