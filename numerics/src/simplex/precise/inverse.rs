//! The inverse of a basis in product form, in double-double arithmetic.

use counterplan_model::tolerance::DOUBLE_DOUBLE_ROUNDING;
use qd::Quad;

#[inline]
pub(super) fn quad(value: f64) -> Quad {
    Quad::from_f64(value)
}

/// A dense vector that knows the largest term of each entry, and so can tell a zero from what rounding leaves of one.
#[derive(Clone)]
pub(super) struct Sums {
    values: Vec<Quad>,
    largest: Vec<f64>,
}

impl Sums {
    pub fn zeros(size: usize) -> Self {
        Self { values: vec![Quad::ZERO; size], largest: vec![0.0; size] }
    }

    #[inline]
    pub fn add(&mut self, at: usize, term: Quad) {
        let (sum, largest) = (self.values[at].add_accurate(term), self.largest[at].max(term.0.abs()));
        (self.values[at], self.largest[at]) =
            (if sum.0.abs() > DOUBLE_DOUBLE_ROUNDING * largest { sum } else { Quad::ZERO }, largest);
    }

    fn take(&mut self, at: usize) -> Quad {
        self.largest[at] = 0.0;
        std::mem::replace(&mut self.values[at], Quad::ZERO)
    }
}

/// One exchange: the entering column, in terms of the basis before it.
struct Eta {
    position: usize,
    pivot: Quad,
    others: Vec<(u32, Quad)>,
}

/// With no exchanges, the basis is the identity.
#[derive(Default)]
pub(super) struct Inverse {
    etas: Vec<Eta>,
    /// The multiplications so far.
    pub work: usize,
}

impl Inverse {
    pub fn clear(&mut self) {
        self.etas.clear();
    }

    /// `column` has been through [`Self::solve`].
    pub fn exchange(&mut self, position: usize, column: impl Iterator<Item = (usize, Quad)>) {
        let mut eta = Eta { position, pivot: Quad::ONE, others: Vec::new() };
        for (row, value) in column.filter(|(_, value)| value.0 != 0.0) {
            if row == position { eta.pivot = value } else { eta.others.push((row as u32, value)) }
        }
        self.etas.push(eta);
    }

    /// B^-1 v, by position (FTRAN).
    pub fn solve(&mut self, mut vector: Sums) -> Vec<Quad> {
        self.work += (self.etas.len() + vector.values.len()) / 4;
        for Eta { position, pivot, others } in &self.etas {
            if vector.values[*position].0 != 0.0 {
                let step = vector.take(*position) / *pivot;
                vector.add(*position, step);
                others.iter().for_each(|&(row, value)| vector.add(row as usize, -value * step));
                self.work += others.len();
            }
        }
        vector.values
    }

    /// v' B^-1, by row (BTRAN).
    pub fn solve_transposed(&mut self, mut vector: Sums) -> Vec<Quad> {
        for Eta { position, pivot, others } in self.etas.iter().rev() {
            for &(row, value) in others {
                let known = vector.values[row as usize];
                if known.0 != 0.0 {
                    vector.add(*position, -value * known);
                }
            }
            if vector.values[*position].0 != 0.0 {
                let solved = vector.take(*position) / *pivot;
                vector.add(*position, solved);
            }
            self.work += 1 + others.len();
        }
        vector.values
    }
}
