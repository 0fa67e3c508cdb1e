//! The columns in pieces, each of which one thread takes through several steps while it is in the cache.

use std::ops::Range;

use counterplan_numerics::parallel::{PIECE, cut, ranges};

use super::super::standard_form::StandardForm;

pub(super) struct Span {
    pub columns: Range<usize>,
    /// Those of its columns, among all limits and among the long columns.
    pub limits: Range<usize>,
    pub long: Range<usize>,
    all_limits: usize,
}

impl Span {
    /// `long` is in the order of the columns.
    pub fn all(form: &StandardForm, long: &[(usize, usize)]) -> Vec<Self> {
        let limits = |end: usize| form.limits.partition_point(|limit| limit.column < end);
        let long = |end: usize| long.partition_point(|long| long.0 < end);
        let span = |columns: Range<usize>| Self {
            limits: limits(columns.start)..limits(columns.end),
            long: long(columns.start)..long(columns.end),
            all_limits: form.limits.len(),
            columns,
        };
        ranges(form.costs.len()).map(span).collect()
    }

    /// Its part of a vector by pair: for the limits, and for as many of its columns as the vector has.
    pub fn pairs<'a>(&self, vector: &'a [f64]) -> [&'a [f64]; 2] {
        let (limits, columns) = vector.split_at(self.all_limits);
        [
            &limits[self.limits.clone()],
            &columns[self.columns.start.min(columns.len())..self.columns.end.min(columns.len())],
        ]
    }
}

/// [`Span::pairs`] for each span.
pub(super) fn pairs_mut<'a>(spans: &'a [Span], vector: &'a mut [f64]) -> impl Iterator<Item = [&'a mut [f64]; 2]> {
    let (limits, columns) = vector.split_at_mut(spans.first().map_or(0, |span| span.all_limits));
    let columns = columns.chunks_mut(PIECE).chain(std::iter::repeat_with(Default::default));
    limits_mut(spans, limits).zip(columns).map(<[_; 2]>::from)
}

pub(super) fn limits_mut<'a>(spans: &'a [Span], by_limit: &'a mut [f64]) -> impl Iterator<Item = &'a mut [f64]> {
    cut(by_limit, spans.iter().map(|span| span.limits.len()))
}
