//! Sums over a row or a column, with the terms against which their rounding is judged.

use qd::Quad;

use crate::Matrix;

/// The levels' sum in a row. It has twice the digits of a double, since a huge price makes even its rounding count.
#[derive(Clone, Copy, Default)]
pub struct RowSum {
    pub sum: f64,
    /// What rounding has taken off `sum`.
    pub remainder: f64,
    pub terms: f64,
    pub largest_entry: f64,
}

impl RowSum {
    pub fn all(matrix: &Matrix, levels: &[f64]) -> Vec<Self> {
        let mut sums = vec![Self::default(); matrix.rows()];
        Self::add_all(&mut sums, matrix, levels);
        sums
    }

    pub fn add_all(sums: &mut [Self], matrix: &Matrix, levels: &[f64]) {
        for (column, &level) in levels.iter().enumerate() {
            matrix.column(column).for_each(|(row, entry)| sums[row].add(Self::term(entry, level)));
        }
    }

    #[inline]
    pub fn term(entry: f64, level: f64) -> Self {
        let sum = entry * level;
        let remainder = if entry.abs() == 1.0 || sum == 0.0 { 0.0 } else { entry.mul_add(level, -sum) };
        Self { sum, remainder, terms: sum.abs(), largest_entry: entry.abs() }
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        Quad(self.sum, self.remainder) = Quad(self.sum, self.remainder).add_accurate(Quad(other.sum, other.remainder));
        self.terms += other.terms;
        self.largest_entry = self.largest_entry.max(other.largest_entry);
    }
}

/// A column's reduced cost, its terms, and the column's largest entry.
#[derive(Clone, Copy)]
pub struct Margin {
    /// Before any price.
    pub own: f64,
    pub gain: f64,
    pub terms: f64,
    pub largest_entry: f64,
}

impl Margin {
    /// `charges` are the column's entries, each with its row's price.
    pub fn of(own: f64, charges: impl Iterator<Item = (f64, f64)>) -> Self {
        charges.fold(Self { own, gain: own, terms: own.abs(), largest_entry: 0.0 }, |margin, (entry, price)| Self {
            own,
            gain: margin.gain - entry * price,
            terms: margin.terms + (entry * price).abs(),
            largest_entry: margin.largest_entry.max(entry.abs()),
        })
    }

    /// The same with twice the digits on the way, for a proof.
    pub fn precise(own: f64, charges: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut sum = RowSum { sum: own, terms: own.abs(), ..RowSum::default() };
        charges.for_each(|(entry, price)| sum.add(RowSum::term(entry, -price)));
        Self { own, gain: sum.sum, terms: sum.terms, largest_entry: sum.largest_entry }
    }

    /// For a part of a shared activity, which is `untied` without its ties. Their entries are no measure of the column,
    /// so they excuse no rounding unless it has nothing else.
    pub fn sized_as(self, untied: Self) -> Self {
        let has_size = untied.largest_entry > 0.0 || untied.own != 0.0;
        Self { largest_entry: if has_size { untied.largest_entry } else { self.largest_entry }, ..self }
    }
}
