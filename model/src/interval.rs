//! The bounds of an activity or the sides of a constraint.

/// Either end may be infinite. `lower > upper` is allowed, and means that nothing fits.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NON_NEGATIVE: Self = Self::at_least(0.0);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    pub const fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    pub const fn exactly(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn is_free(self) -> bool {
        self == Self::FREE
    }

    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The point of the interval that is nearest to `value`.
    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// How far `value` lies outside; infinite for NaN.
    pub fn distance(self, value: f64) -> f64 {
        if value.is_nan() { f64::INFINITY } else { (self.lower - value).max(value - self.upper).max(0.0) }
    }

    /// The distance as [`crate::tolerance::PLAN_TOLERANCE`] measures it, for a sum whose absolute terms add up to `turnover`.
    pub fn breach(self, value: f64, turnover: f64) -> f64 {
        self.distance(value) / turnover.clamp(1.0, f64::MAX)
    }

    /// The end at which `slope * value` is greatest; for no slope, the point nearest to zero.
    pub fn best_end(self, slope: f64) -> f64 {
        match slope {
            _ if slope > 0.0 => self.upper,
            _ if slope < 0.0 => self.lower,
            _ => self.nearest(0.0),
        }
    }

    /// A price from the interior, or zero if it is only the barrier's trace: the side that it points to is missing, or out
    /// of reach of the row's `sum`.
    pub fn backed_price(self, price: f64, sum: Option<f64>) -> f64 {
        let is_backed = |side: f64| sum.map_or(side.is_finite(), |sum| crate::tolerance::is_within_reach(sum, side));
        if price.is_finite() && is_backed(self.best_end(price)) { price } else { 0.0 }
    }

    /// `slope`, or zero if `slope * value` would have no upper limit.
    pub fn bounded_slope(self, slope: f64) -> f64 {
        if self.best_end(slope).is_finite() { slope } else { 0.0 }
    }

    /// The interval of `factor * value`, for a factor that is not zero.
    pub fn times(self, factor: f64) -> Self {
        let (a, b) = (self.lower * factor, self.upper * factor);
        if factor > 0.0 { Self::new(a, b) } else { Self::new(b, a) }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self::new(self.lower + by, self.upper + by)
    }

    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    /// Closes limits that cross only by a rounding error, such as `0.1 * 3` and `0.3`, at the end that is nearer to zero.
    /// Zero has no size to measure the error against, so beside it the tolerance is absolute.
    pub fn uncrossed(self) -> Self {
        let nearer = if self.lower.abs() < self.upper.abs() { self.lower } else { self.upper };
        let scale = if nearer == 0.0 { 1.0 } else { nearer.abs() };
        let is_rounding = self.lower > self.upper && -self.width() <= crate::tolerance::CROSSED_LIMITS * scale;
        if is_rounding { Self::exactly(nearer) } else { self }
    }

    /// From its least whole number to its greatest. An end that misses one by rounding counts as that.
    pub fn whole(self) -> Self {
        let slack = crate::tolerance::WHOLE_LEVEL;
        Self::new((self.lower - slack).ceil() + 0.0, (self.upper + slack).floor() + 0.0)
    }

    /// The uses that a quota allows in a constraint with these sides.
    pub fn under_quota(self, quota: f64) -> Self {
        if self.is_free() { Self::exactly(quota) } else { self.recession().shifted(quota) }
    }

    /// The directions in which one can move without end.
    pub fn recession(self) -> Self {
        let end = |end: f64| if end.is_finite() { 0.0 } else { end };
        Self::new(end(self.lower), end(self.upper))
    }

    /// The largest absolute value among the finite ends, or zero.
    pub fn size(self) -> f64 {
        [self.lower, self.upper].into_iter().filter(|end| end.is_finite()).fold(0.0, |size, end| end.abs().max(size))
    }
}

#[cfg(test)]
mod tests {
    use super::Interval;

    #[test]
    fn only_limits_that_cross_by_rounding_are_closed() {
        for (lower, upper, point) in [(0.1 * 3.0, 0.3, 0.3), (-0.3, -0.1 * 3.0, -0.3), (0.0, 0.3 - 0.1 * 3.0, 0.0)] {
            assert_eq!(Interval::new(lower, upper).uncrossed(), Interval::exactly(point));
        }
        for (lower, upper) in [(0.3, 0.1 * 3.0), (1.0 + 1e-9, 1.0), (2e-15, 1e-15), (0.0, -1e-9), (0.0, f64::INFINITY)]
        {
            assert_eq!(Interval::new(lower, upper).uncrossed(), Interval::new(lower, upper));
        }
    }
}
