//! The one cost model: how long each method takes, predicted from sizes and symbolic factorisations. Times are for one
//! core of 2021.
//!
//! The ordering, the merging of fronts, the search for sectors, the strategy of `solve` and a centre's choice of a method
//! all use it. `make bench BENCH='--only forecast'` sets its predictions beside measured iterations.

use counterplan_model::wording::count;

/// Below this many entries, every method takes milliseconds.
pub const SMALL_MODEL: usize = 2_000;
/// The interior-point method takes about this many iterations, whatever the model.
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
/// Starting the agents, and joining them.
pub const LAUNCH_SECONDS: f64 = 0.02;
/// Before it is ordered, a matrix's factorisation is taken to cost as much again as the work on its vectors.
const WITH_FACTORISATION: f64 = 2.0;
/// Where the sectors' shares hardly overlap, the centre's matrix costs as much as a dense one of this many times each
/// sector's shares.
const BAND: usize = 3;

/// For `proposals`: its rounds, a sector's warm solve, and the master's.
const LEAST_ROUNDS: f64 = 15.0;
const ROUNDS_PER_CONSTRAINT_AND_SECTOR: f64 = 5.0;
const PER_SOLVE: f64 = 4.5e-4;
const PER_SOLVED_ENTRY: f64 = 3e-7;
const PER_SOLVED_ENTRY_AND_ROW: f64 = 1.5e-9;
const PER_SHARE_AND_CONSTRAINT: f64 = 3e-8;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Size {
    pub rows: usize,
    pub columns: usize,
    pub entries: usize,
}

impl Size {
    /// An iteration's products with the matrix, and its work on vectors.
    pub fn vector_seconds(self) -> f64 {
        PER_ENTRY * self.entries as f64 + PER_COLUMN * self.columns as f64
    }

    /// A sector's warm solve for new prices.
    pub fn pricing_seconds(self) -> f64 {
        PER_SOLVE + self.entries as f64 * (PER_SOLVED_ENTRY + PER_SOLVED_ENTRY_AND_ROW * self.rows as f64)
    }
}

impl std::ops::AddAssign for Size {
    fn add_assign(&mut self, other: Self) {
        *self = Self {
            rows: self.rows + other.rows,
            columns: self.columns + other.columns,
            entries: self.entries + other.entries,
        };
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {} and {}", count(self.rows, "row"), count(self.columns, "column"), count(self.entries, "entry"))
    }
}

/// A sector's size with its own rows alone, and the numbers of central rows and of shared activities that it touches.
#[derive(Debug, Clone, Copy, Default)]
pub struct Part {
    pub size: Size,
    pub shares: usize,
    pub ties: usize,
}

/// An iteration on a divided model, predicted from sizes alone.
#[derive(Debug, Clone, Copy, Default)]
pub struct Estimate {
    pub divided: f64,
    /// If the division is ignored: where a good ordering avoids all the work on the border that it can, and where it only saves the
    /// centre's.
    pub undivided: [f64; 2],
}

/// The `border` is the central rows and the shared activities.
pub fn estimate(parts: &[Part], border: usize, threads: usize) -> Estimate {
    let (mut inside, mut all, mut slowest, mut sent, mut banded) = (0.0, 0.0, 0.0, 0.0, 0.0);
    for &Part { size, shares, ties } in parts {
        // About the root of its own rows are eliminated last, with all of its border below them.
        let (work, last) = (WITH_FACTORISATION * size.vector_seconds(), size.rows.isqrt());
        let with_border = work + front_seconds(last + ties, shares + ties) * f64::from(last > 0);
        (inside, all, slowest) = (inside + work, all + with_border, with_border.max(slowest));
        sent += ((shares + ties) as f64).powi(2) / 2.0;
        banded += front_seconds(BAND * (shares + ties), 0);
    }
    let sent = f64::min(sent, threads as f64 * (border as f64).powi(2) / 2.0);
    let centre = front_seconds(border, 0).min(banded) / speed_up(threads) + message_seconds(sent);
    // A border row that many sectors touch comes last in any good order, so their work on it stays. Between two it need not.
    let touches: usize = parts.iter().map(|part| part.shares + part.ties).sum();
    let avoidable = (2.0 * border as f64 / touches.max(1) as f64).min(1.0);
    Estimate {
        divided: slowest.max(all / threads as f64) + centre,
        undivided: [all - avoidable * (all - inside), all].map(|seconds| seconds / speed_up(threads)),
    }
}

/// The rounds of `proposals` grow with the central constraints that each sector must supply proposals for.
pub fn proposals_rounds(constraints: usize, sectors: usize) -> f64 {
    if constraints == 0 {
        1.0
    } else {
        LEAST_ROUNDS + ROUNDS_PER_CONSTRAINT_AND_SECTOR * constraints as f64 / sectors as f64
    }
}

/// The master's solve in one of those rounds.
pub fn master_seconds(constraints: usize, shares: usize) -> f64 {
    PER_SHARE_AND_CONSTRAINT * shares as f64 * constraints as f64
}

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

/// Passing so many entries of a Schur complement from one process to another.
pub fn message_seconds(entries: f64) -> f64 {
    PER_SENT_ENTRY * entries
}

/// How many times as fast work goes on so many cores. They share the memory.
pub fn speed_up(threads: usize) -> f64 {
    (threads as f64).powf(0.75)
}
