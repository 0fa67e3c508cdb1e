//! A line chart, drawn by plotters at a size that a phone can read.

use std::ops::Range;

use counterplan_model::wording::{figure, printable};
use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

const SIZE: (u32, u32) = (400, 270);
const FONT: (&str, i32) = ("sans-serif", 16);
/// Okabe and Ito's, which colour-blind readers can tell apart, and a grey.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(150, 150, 150),
];
pub(crate) const MOST_SERIES: usize = COLOURS.len();
/// A longer series is thinned, and a shorter one than the second shows its points.
const MOST_POINTS: usize = 400;
const FEW_POINTS: usize = 25;
/// Where a logarithmic scale puts zero.
const LEAST_EXPONENT: f64 = -12.0;

pub(crate) struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub colour: usize,
    /// For an estimate.
    pub is_faint: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    FromZero,
    /// Early values that are far out are left off.
    Late,
    Logarithmic,
}

#[derive(Default)]
pub(crate) struct Chart<'a> {
    pub title: String,
    pub across: &'a str,
    pub up: &'a str,
    pub scale: Scale,
    pub series: Vec<Series>,
    /// Where the positions across are not whole numbers.
    pub is_continuous: bool,
    /// Where they are logarithms.
    pub is_log_across: bool,
    /// Added to the positions in their labels, so that periods can be years.
    pub offset: f64,
    pub note: String,
}

impl Series {
    pub fn new(name: impl ToString, colour: usize, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.abs() < 1e100).collect();
        Self { name: name.to_string(), points, colour: colour % MOST_SERIES, is_faint: false }
    }

    pub fn faint(self) -> Self {
        Self { is_faint: true, ..self }
    }

    fn tint(&self) -> RGBColor {
        let RGBColor(red, green, blue) = COLOURS[self.colour];
        let [red, green, blue] =
            [red, green, blue].map(|part| if self.is_faint { 255 - (255 - part) / 5 * 2 } else { part });
        RGBColor(red, green, blue)
    }
}

fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    values.fold(f64::INFINITY..f64::NEG_INFINITY, |span, value| span.start.min(value)..span.end.max(value))
}

/// By this share of its length on each side, and never to nothing.
fn widened(range: Range<f64>, share: f64) -> Range<f64> {
    let (length, size) = (range.end - range.start, range.start.abs().max(range.end.abs()));
    let margin = if length > 1e-7 * size {
        share * length
    } else if size > 1e-100 {
        0.01 * size
    } else {
        1.0
    };
    range.start - margin..range.end + margin
}

/// With enough digits to tell it from its neighbours.
fn tick(value: f64, range: &Range<f64>) -> String {
    let (length, size) = (range.end - range.start, range.start.abs().max(range.end.abs()));
    let (unit, suffix) =
        [(1e12, "T"), (1e9, "G"), (1e6, "M")].into_iter().find(|(unit, _)| size >= *unit).unwrap_or((1.0, ""));
    match figure(value / unit, 3 + (size / length).log10().max(0.0) as usize) {
        _ if value.abs() < 1e-9 * length => "0".into(),
        text => text + suffix,
    }
}

impl<'a> Chart<'a> {
    pub fn new(title: &str, [across, up]: [&'a str; 2], scale: Scale, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), across, up, scale, series, ..Self::default() }
    }

    /// Nothing, without points.
    pub fn card(mut self) -> Markup {
        self.series.retain(|series| !series.points.is_empty());
        if self.series.is_empty() {
            return html! {};
        }
        for series in &mut self.series {
            // By position, so that a logarithmic axis keeps its early points.
            let (last, across) = (series.points.len() - 1, span(series.points.iter().map(|point| point.0)));
            let (step, mut next) = ((across.end - across.start) / MOST_POINTS as f64, f64::NEG_INFINITY);
            let is_kept = |&(at, &(x, _)): &(usize, &(f64, f64))| {
                let is_due = last < MOST_POINTS || at == last || x >= next;
                next = if is_due { x + step } else { next };
                is_due
            };
            let kept = series.points.iter().enumerate().filter(is_kept).map(|(_, point)| *point);
            let is_logarithmic = self.scale == Scale::Logarithmic;
            series.points =
                kept.map(|(x, y)| (x, if is_logarithmic { y.abs().log10().max(LEAST_EXPONENT) } else { y })).collect();
        }
        let heights = self.heights();
        let is_cut = self.points().any(|point| !heights.contains(&point.1));
        let svg = self.draw(heights).unwrap_or_default();
        html! {
            figure.card role="group" aria-label=(self.title) {
                h3 { (printable(&self.title)) }
                (PreEscaped(svg))
                ul.legend { @for series in &self.series {
                    @let RGBColor(red, green, blue) = series.tint();
                    li { i style={ "background:rgb(" (red) "," (green) "," (blue) ")" } {} (printable(&series.name)) }
                } }
                @if is_cut || !self.note.is_empty() {
                    p.note { (self.note) @if is_cut { " Some early values lie off the scale." } }
                }
            }
        }
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn heights(&self) -> Range<f64> {
        let all = span(self.points().map(|point| point.1));
        match self.scale {
            Scale::Linear => widened(all, 0.06),
            Scale::FromZero => widened(all.start.min(0.0)..all.end.max(0.0), 0.04),
            Scale::Logarithmic => all.start.floor() - 0.2..all.end.ceil().max(all.start.floor() + 1.0) + 0.2,
            Scale::Late => {
                let across = span(self.points().map(|point| point.0));
                let is_late = |point: &&(f64, f64)| point.0 >= across.start + 0.3 * (across.end - across.start);
                let room = widened(span(self.points().filter(is_late).map(|point| point.1)), 2.0);
                widened(all.start.max(room.start)..all.end.min(room.end), 0.06)
            }
        }
    }

    fn draw(&self, heights: Range<f64>) -> Option<String> {
        let across = span(self.points().map(|point| point.0));
        let across = if self.is_continuous || across.end > across.start {
            widened(across, 0.03)
        } else {
            across.start - 1.0..across.end + 1.0
        };
        let whole = |value: f64, text: String| if (value - value.round()).abs() < 1e-6 { text } else { String::new() };
        let x_label = |&x: &f64| {
            if self.is_log_across {
                whole(x, figure(10f64.powi(x.round() as i32), 1))
            } else if self.is_continuous {
                tick(x, &across)
            } else {
                whole(x, format!("{:.0}", x.abs() + self.offset))
            }
        };
        let y_label = |&y: &f64| match (self.scale, y.round() as i32) {
            (Scale::Logarithmic, exponent @ -2..=3) => whole(y, figure(10f64.powi(exponent), 1)),
            (Scale::Logarithmic, exponent) => whole(y, format!("1e{exponent}")),
            _ => tick(y, &heights),
        };
        let widest =
            [heights.start, heights.end].map(|end| tick(end, &heights).len()).into_iter().max().unwrap_or(0).max(5);
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            let mut builder = ChartBuilder::on(&area);
            builder.margin_top(8).margin_right(20).x_label_area_size(42).y_label_area_size(28 + 8 * widest as u32);
            let mut chart = builder.build_cartesian_2d(across.clone(), heights.clone()).ok()?;
            let mut mesh = chart.configure_mesh();
            mesh.x_labels(if self.is_continuous { 5 } else { 7 }).y_labels(8).max_light_lines(0);
            mesh.bold_line_style(RGBColor(232, 235, 240)).axis_style(RGBColor(152, 161, 176));
            mesh.x_desc(self.across).y_desc(self.up).axis_desc_style(FONT);
            mesh.x_label_formatter(&x_label).y_label_formatter(&y_label).label_style(FONT);
            mesh.draw().ok()?;
            let (faint, bold): (Vec<_>, Vec<_>) = self.series.iter().partition(|series| series.is_faint);
            for series in faint.into_iter().chain(bold) {
                let size = if series.points.len() <= FEW_POINTS && !series.is_faint { 3 } else { 0 };
                let style = series.tint().filled().stroke_width(2);
                for run in series.points.split(|point| !heights.contains(&point.1)).filter(|run| !run.is_empty()) {
                    chart.draw_series(LineSeries::new(run.iter().copied(), style).point_size(size)).ok()?;
                }
            }
            area.present().ok()?;
        }
        Some(svg)
    }
}
