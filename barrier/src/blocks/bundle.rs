//! Long loose columns that fill the same rows many times over, as in a dense input-output table.
//!
//! Each would otherwise be a group of its own, whose product is scattered entry by entry. Together they are one
//! group, and one dense product.

use counterplan_model::Lists;
use counterplan_numerics::factor::add_products;

/// A shorter column is not worth it.
const LONG: usize = 64;
/// Their products must cover the square of their rows so many times, or bundling could fill a sparse matrix.
const COVER: f64 = 4.0;
/// A dense product does about so many multiplications in the time of a scattered one.
const DENSE_GAIN: f64 = 30.0;
const SECONDS_PER_MULTIPLICATION: f64 = 0.15e-9;
/// Columns that are multiplied at once.
const BATCH: usize = 256;

#[derive(Default)]
pub(super) struct Bundle {
    /// One of the groups that it stands for, and its number of rows.
    pub group: usize,
    pub size: usize,
    /// By group: where its rows lie among the bundle's. Empty if it is not bundled.
    places: Lists,
    batch: Vec<f64>,
    square: Vec<f64>,
}

impl Bundle {
    /// Gives each bundled group all of the bundle's rows. `loose` are the groups of single columns.
    pub fn gather(groups: &mut Lists, loose: &[usize], rows: usize) -> Self {
        let long: Vec<usize> = loose.iter().copied().filter(|&group| groups[group].len() > LONG).collect();
        let mut is_used = vec![false; rows];
        long.iter().flat_map(|&group| &groups[group]).for_each(|&row| is_used[row as usize] = true);
        let union: Vec<u32> = (0..rows as u32).filter(|&row| is_used[row as usize]).collect();
        let (scattered, square) =
            (long.iter().map(|&group| (groups[group].len() as f64).powi(2)).sum::<f64>(), (union.len() as f64).powi(2));
        if scattered <= COVER * square || DENSE_GAIN * scattered < square * long.len() as f64 {
            return Self::default();
        }
        let (mut places, mut merged) = (Lists::default(), Lists::default());
        for (group, own) in groups.iter().enumerate() {
            let is_bundled = long.binary_search(&group).is_ok();
            places.push(
                own.iter().filter(|_| is_bundled).map(|row| union.partition_point(|earlier| earlier < row) as u32),
            );
            merged.push(if is_bundled { &union[..] } else { own }.iter().copied());
        }
        *groups = merged;
        Self { group: long[0], size: union.len(), places, ..Self::default() }
    }

    /// Predicted, for one sum.
    pub fn seconds(&self) -> f64 {
        SECONDS_PER_MULTIPLICATION
            * (self.size * self.size / 2) as f64
            * self.places.iter().filter(|own| !own.is_empty()).count() as f64
    }

    /// Takes `weight * entries * entries'`, if the group is one of its own.
    pub fn take(&mut self, group: usize, weight: f64, entries: &[f64]) -> bool {
        if self.size == 0 || self.places[group].is_empty() {
            return false;
        }
        if self.batch.len() == BATCH * self.size {
            self.multiply();
        }
        let (start, root) = (self.batch.len(), weight.sqrt());
        self.batch.resize(start + self.size, 0.0);
        self.places[group]
            .iter()
            .zip(entries)
            .for_each(|(&place, entry)| self.batch[start + place as usize] = root * entry);
        true
    }

    /// The lower triangle of the sum of all that it has taken since the last call.
    pub fn sum(&mut self) -> Option<Vec<f64>> {
        (!self.batch.is_empty()).then(|| {
            self.multiply();
            std::mem::take(&mut self.square)
        })
    }

    fn multiply(&mut self) {
        self.square.resize(self.size * self.size, 0.0);
        add_products(&mut self.square, &self.batch, self.size);
        self.batch.clear();
    }
}
