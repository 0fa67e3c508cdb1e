//! Damps the swings of the master's prices by mixing them with the prices of the best bound.
//!
//! The mix is Wentges's (1997). Its weight adapts by the rule of Pessoa, Sadykov, Uchoa and Vanderbeck (2018).

use super::Offers;

const FIRST_WEIGHT: f64 = 0.5;
const WEIGHT_STEP: f64 = 0.1;
const GREATEST_WEIGHT: f64 = 0.95;

pub(super) struct Smoothing {
    /// The best bound, and its prices.
    anchor: Option<(f64, Vec<f64>)>,
    weight: f64,
    /// Rounds in a row that did not move the master. Each takes the prices closer to the master's own.
    misses: u32,
    sent_unmixed: bool,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { anchor: None, weight: FIRST_WEIGHT, misses: 0, sent_unmixed: false }
    }
}

impl Smoothing {
    pub fn anchored(anchor: Option<(f64, Vec<f64>)>) -> Self {
        Self { anchor, ..Self::default() }
    }

    fn best_bound(&self) -> Option<f64> {
        self.anchor.as_ref().map(|anchor| anchor.0)
    }

    pub fn prices_to_send(&mut self, master: &[f64]) -> Vec<f64> {
        let weight = if self.misses > 1 { 0.0 } else { self.weight.powi(1 + 2 * self.misses as i32) };
        let anchor = self.anchor.as_ref().filter(|_| weight > 0.0);
        self.sent_unmixed = anchor.is_none();
        anchor.map_or_else(
            || master.to_vec(),
            |(_, anchor)| {
                anchor.iter().zip(master).map(|(anchor, master)| weight * anchor + (1.0 - weight) * master).collect()
            },
        )
    }

    pub fn learn(&mut self, offers: &Offers, master: &[f64]) {
        let Some(bound) = offers.boxed_bound else { return };
        if let Some((_, anchor)) = self.anchor.as_ref().filter(|_| self.misses == 0) {
            // The bound falls as prices move with the excess. If that is towards the master's, damp less.
            let towards_master: f64 = offers
                .excess
                .iter()
                .zip(master)
                .zip(anchor)
                .map(|((excess, master), anchor)| excess * (master - anchor))
                .sum();
            self.weight = match towards_master > 0.0 {
                true => (self.weight - WEIGHT_STEP).max(0.0),
                false => (self.weight + WEIGHT_STEP * (1.0 - self.weight)).min(GREATEST_WEIGHT),
            };
        }
        if self.best_bound().is_none_or(|best| bound < best) {
            self.anchor = Some((bound, offers.prices.clone()));
        }
    }

    pub fn note_progress(&mut self, master_moved: bool) {
        self.misses = if master_moved { 0 } else { self.misses + 1 };
    }

    pub fn has_missed(&self) -> bool {
        self.misses > 0
    }

    /// Whether even the master's own prices brought nothing that moved it.
    pub fn is_stuck(&self) -> bool {
        self.has_missed() && self.sent_unmixed
    }
}
