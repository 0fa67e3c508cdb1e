//! The sizes of figures. Scale factors are powers of two, so scaling by them rounds nothing.

/// The greatest power of two that is at most `size`; 1 for zero.
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT_BITS) } else { 1.0 }
}

const EXPONENT_BITS: u64 = 0x7ff << 52;
/// Rounding noise among the values must not drag their typical size further than this below the largest.
const WIDEST_SPREAD: f64 = 1e-7;

/// About the geometric mean of the sizes that are not zero; `None` if all are.
pub fn typical_size(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (mut exponents, mut count, mut largest) = (0, 0, 0.0);
    for value in values.into_iter().filter(|value| value.is_normal()) {
        exponents += (value.to_bits() & EXPONENT_BITS) >> 52;
        count += 1;
        largest = value.abs().max(largest);
    }
    let mean = f64::from_bits(exponents.checked_div(count)? << 52);
    Some(power_of_two(mean.max(largest * WIDEST_SPREAD)))
}

/// The least size that is not zero; `None` if all are. One below 1e-14 that vanishes beside the largest is what a
/// modelling tool's rounding left of a zero.
pub fn least_size(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let noise = (f64::EPSILON * values.clone().fold(0.0, |largest, value| value.abs().max(largest))).min(1e-14);
    values.map(f64::abs).filter(|&size| size > noise).min_by(f64::total_cmp)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_typical_size_ignores_zeros_and_resists_noise() {
        assert_eq!(typical_size([0.0, -2.0, 32.0]), Some(8.0));
        assert_eq!(typical_size([0.0]), None);
        assert!(typical_size([1.0, 1e-18, 1e-18, 1e-18]).unwrap() > 1e-8);
    }
}
