//! Independent vectors, kept as L Q with Q orthonormal. It gives Frisch's "one-way solutions".

use counterplan_model::dot;
use counterplan_model::tolerance::WITHIN_SPAN;

#[derive(Default, Clone)]
pub(super) struct Span {
    pub orthonormal: Vec<Vec<f64>>,
    /// Row k has the k + 1 coefficients of the k-th vector.
    lower: Vec<Vec<f64>>,
}

pub(super) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

pub(super) fn add_scaled(vector: &mut [f64], factor: f64, other: &[f64]) {
    vector.iter_mut().zip(other).for_each(|(value, other)| *value += factor * other);
}

impl Span {
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    /// The part outside the span, and the coordinates of the part within. A second pass mends the rounding.
    fn split(&self, vector: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut rest, mut coordinates) = (vector.to_vec(), vec![0.0; self.len()]);
        for (at, axis) in self.orthonormal.iter().enumerate().chain(self.orthonormal.iter().enumerate()) {
            let along = dot(axis, &rest);
            coordinates[at] += along;
            add_scaled(&mut rest, -along, axis);
        }
        (rest, coordinates)
    }

    pub fn outside(&self, vector: &[f64]) -> Vec<f64> {
        self.split(vector).0
    }

    /// False if it lies in the span already.
    pub fn push(&mut self, vector: &[f64]) -> bool {
        self.push_beyond(vector, WITHIN_SPAN)
    }

    pub fn push_beyond(&mut self, vector: &[f64], share: f64) -> bool {
        let (rest, mut coordinates) = self.split(vector);
        let length = norm(&rest);
        let is_new = length > share * norm(vector) && self.len() < vector.len();
        if is_new {
            coordinates.push(length);
            self.lower.push(coordinates);
            self.orthonormal.push(rest.iter().map(|value| value / length).collect());
        }
        is_new
    }

    /// The shortest point whose products with the vectors are `products`.
    pub fn point_with(&self, products: &[f64], dimension: usize) -> Vec<f64> {
        let (mut point, mut coordinates) = (vec![0.0; dimension], Vec::new());
        for ((row, axis), product) in self.lower.iter().zip(&self.orthonormal).zip(products) {
            let coordinate = (product - dot(&row[..coordinates.len()], &coordinates)) / row[coordinates.len()];
            add_scaled(&mut point, coordinate, axis);
            coordinates.push(coordinate);
        }
        point
    }

    /// The weights of the vectors that come closest to `target`.
    pub fn weights_for(&self, target: &[f64]) -> Vec<f64> {
        let mut weights = self.split(target).1;
        for (at, row) in self.lower.iter().enumerate().rev() {
            weights[at] /= row[at];
            let weight = weights[at];
            add_scaled(&mut weights[..at], -weight, row);
        }
        weights
    }
}
