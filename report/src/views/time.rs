//! Where the time went.

use counterplan_model::wording::figure;
use counterplan_shared::progress::RoundLine;
use maud::Markup;

use super::chart::{Chart, Scale, Series};
use super::{bars, card, cards};

/// A round's seconds: the slowest agent's, the rest of the wait, and the centre's own.
fn parts(earlier: &RoundLine, line: &RoundLine) -> [f64; 3] {
    let (whole, traffic) = ((line.seconds - earlier.seconds).max(0.0), line.traffic);
    let waiting = traffic.waiting_seconds.min(whole);
    let working = traffic.slowest_agent_seconds.min(waiting);
    [working, waiting - working, whole - waiting]
}

pub(crate) fn spent(rounds: &[RoundLine], seconds: f64) -> Markup {
    const NAMES: [&str; 3] = ["the slowest agent", "messages, and waiting", "the centre, and pauses"];
    let by_round: Vec<(f64, [f64; 3])> =
        rounds.windows(2).map(|pair| (pair[1].round.round as f64, parts(&pair[0], &pair[1]))).collect();
    let ends = [rounds.first(), rounds.last()].map(|line| line.map_or(seconds, |line| line.seconds));
    let middle =
        NAMES.into_iter().enumerate().map(|(part, name)| (name, by_round.iter().map(|round| round.1[part]).sum()));
    let (start, end) = (("up to the first round", ends[0]), ("handing over", (seconds - ends[1]).max(0.0)));
    let all = [start].into_iter().chain(middle).chain([end]);
    let rows = all.map(|(name, time): (&str, f64)| (vec![name.to_owned(), figure(time, 3)], time));
    // Means over groups of rounds keep a long run's line readable.
    let groups = || by_round.chunks(by_round.len().div_ceil(100).max(1));
    let series = |(part, name): (usize, &str)| {
        let mean = |group: &[(f64, [f64; 3])]| {
            (group[0].0, 1e3 * group.iter().map(|round| round.1[part]).sum::<f64>() / group.len() as f64)
        };
        Series::new(name, part, groups().map(mean))
    };
    let series = NAMES.into_iter().enumerate().map(series).collect();
    let chart = Chart::new("In each round", ["round", "milliseconds"], Scale::FromZero, series);
    cards([card("In all", bars(&["part", "seconds"], rows)), chart.card()])
}
