//! The theorem and the lemma of Bose and Bose, on seeded economies.

use counterplan_economics::growth::expand;
use counterplan_model::dot;
use fastrand::Rng;

use crate::exactness::seeds;

/// Inputs and outputs, by good. Some are so sparse that they are reducible.
fn economy(seed: u64) -> [Vec<Vec<f64>>; 2] {
    let random = &mut Rng::with_seed(seed);
    let (goods, activities, density) = (random.usize(1..8), random.usize(1..8), random.f64());
    let mut matrix = || -> Vec<Vec<f64>> {
        (0..goods)
            .map(|_| (0..activities).map(|_| f64::from(random.f64() < density) * (0.1 + random.f64())).collect())
            .collect()
    };
    let (mut inputs, mut outputs) = (matrix(), matrix());
    (0..activities).for_each(|activity| inputs[random.usize(..goods)][activity] += 1.0);
    outputs.iter_mut().for_each(|good| good[random.usize(..activities)] += 1.0);
    [inputs, outputs]
}

fn turned(matrix: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..matrix[0].len()).map(|column| matrix.iter().map(|row| row[column]).collect()).collect()
}

#[test]
fn the_bracket_halves_and_the_intensities_and_prices_prove_the_factors() {
    for seed in seeds(100).take(1000) {
        let [inputs, outputs] = economy(seed);
        let (growth, prices) =
            (expand(&inputs, &outputs, 0.0).unwrap(), expand(&turned(&outputs), &turned(&inputs), 0.0).unwrap());
        for pair in growth.steps.windows(2) {
            let is_nested = pair[0].lower <= pair[1].lower && pair[1].upper <= pair[0].upper;
            assert!(
                is_nested
                    && pair[1].upper - pair[1].lower <= (pair[0].upper - pair[0].lower) / 2.0 + 1e-15 * pair[0].upper,
                "seed {seed}"
            );
        }
        for (used, made) in inputs.iter().zip(&outputs) {
            assert!(
                dot(made, &growth.intensities) >= (1.0 - 1e-6) * growth.factor * dot(used, &growth.intensities),
                "seed {seed}"
            );
        }
        // Interest is never above expansion, and equals it if every activity needs every good.
        let ratio = growth.factor * prices.factor;
        let is_dense = inputs.iter().flatten().all(|&amount| amount > 0.0);
        assert!(ratio > 1.0 - 1e-8 && (!is_dense || ratio < 1.0 + 1e-8), "seed {seed}: {ratio}");
    }
}
