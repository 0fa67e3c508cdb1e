//! The two bounds closing in, their gap, and the nodes of a run with integers.

use counterplan_model::outcome::{Round, gap};
use counterplan_shared::progress::RoundLine;
use maud::Markup;

use super::cards;
use super::chart::{Chart, Scale, Series};

fn by_round(rounds: &[RoundLine], pick: impl Fn(&Round) -> Option<f64>) -> impl Iterator<Item = (f64, f64)> {
    rounds.iter().filter_map(move |line| Some((line.round.round as f64, pick(&line.round)?)))
}

/// What a method aims at from each side before it has a plan or a proof.
fn estimates(round: &Round) -> [Option<f64>; 2] {
    [round.detail.lower_optimum.or(round.detail.point_value), round.detail.upper_optimum.or(round.detail.price_value)]
}

pub(crate) fn bounds_and_gap(rounds: &[RoundLine]) -> Vec<Markup> {
    let series =
        |name: &str, colour, pick: fn(&Round) -> Option<f64>| Series::new(name, colour, by_round(rounds, pick));
    let bounds = vec![
        series("plan", 0, |round| round.objective),
        series("bound", 1, |round| round.bound),
        series("this round's program", 0, |round| estimates(round)[0]).faint(),
        series("its prices' estimate", 1, |round| estimates(round)[1]).faint(),
    ];
    let gaps = vec![
        series("gap", 0, |round| round.gap),
        series("between the estimates", 0, estimated_gap).faint(),
        series("constraints missed by", 1, |round| round.detail.shortfall.or(round.detail.breach)),
        series("prices from level", 2, |round| round.detail.price_spread),
    ];
    let nodes = vec![
        series("begun", 0, |round| Some(round.detail.nodes? as f64)),
        series("open", 1, |round| Some(round.detail.open_nodes? as f64)),
    ];
    let bounds = Chart::new("The plan and the bound", ["round", "objective"], Scale::Late, bounds);
    let gaps = Chart::new("The gap", ["round", "share, log scale"], Scale::Logarithmic, gaps);
    let nodes = Chart::new("The nodes", ["round", "nodes"], Scale::Linear, nodes);
    let has_nodes = rounds.last().is_some_and(|line| line.round.detail.nodes.is_some());
    [bounds, gaps].into_iter().chain(has_nodes.then_some(nodes)).map(Chart::card).collect()
}

fn estimated_gap(round: &Round) -> Option<f64> {
    let [program, prices] = estimates(round);
    gap(program, prices)
}

/// Each run under its name.
pub(crate) fn overlay(runs: &[(&str, &[RoundLine])]) -> Markup {
    let chart = |title, up, scale, by_time: bool, picks: [fn(&Round) -> Option<f64>; 2], second: &str| {
        let position = |line: &RoundLine| if by_time { line.seconds } else { line.round.round as f64 };
        let ends = || runs.iter().filter_map(|(_, rounds)| rounds.last().map(position));
        // A long run would squeeze the short ones into a line.
        let is_log_across = ends().fold(0.0, f64::max) > 10.0 * ends().fold(f64::MAX, f64::min);
        let of_run = |(colour, (name, rounds)): (usize, &(&str, &[RoundLine]))| {
            let point =
                |line: &RoundLine, value| (if is_log_across { position(line).log10() } else { position(line) }, value);
            let [own, other] =
                picks.map(|pick| rounds.iter().filter_map(move |line| Some(point(line, pick(&line.round)?))));
            [Series::new(name, colour, own), Series::new(format!("{name}, {second}"), colour, other).faint()]
        };
        let across =
            format!("{}{}", if by_time { "seconds" } else { "round" }, if is_log_across { ", log scale" } else { "" });
        let series = runs.iter().enumerate().flat_map(of_run).collect();
        Chart { is_continuous: by_time, is_log_across, ..Chart::new(title, [&across, up], scale, series) }.card()
    };
    let gaps = |title, by_time| {
        chart(title, "gap, log scale", Scale::Logarithmic, by_time, [|round| round.gap, estimated_gap], "estimate")
    };
    let plan_and_bound: [fn(&Round) -> _; 2] = [|round| round.objective, |round| round.bound];
    let values = chart("Plans and bounds", "objective", Scale::Late, false, plan_and_bound, "bound");
    cards([gaps("The gap by round", false), gaps("The gap by time", true), values])
}
