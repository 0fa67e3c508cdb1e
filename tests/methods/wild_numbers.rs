//! On models with wild numbers, every verdict, value and price is the exact judge's, and its evidence holds.

use std::collections::{BTreeMap, HashMap};
use std::error::Error;
use std::fs::File;

use counterplan_centre::Settings;
use counterplan_check::evidence;
use counterplan_model::Names;
use counterplan_model::divided::Divided;
use counterplan_model::formats::{dec, mps};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Evidence, Method, Outcome, Status, Stop};

use crate::branches::with_random_branches;
use crate::default_route::by_default;
use crate::exact_judge::Truth;
use crate::exactness::seeds;
use crate::in_memory::{run, settings};
use crate::wild_lp::{WildLp, wild_lp};

const GAP: f64 = 1e-6;

/// The levels and the margins by column, and the prices or multipliers by row.
fn figures(lp: &Lp, central: &Names, outcome: &Outcome) -> (Vec<f64>, Vec<Option<f64>>, Vec<Option<f64>>) {
    let parts = || outcome.plans.iter();
    let levels: HashMap<_, _> = parts().flat_map(|part| part.activities.iter().zip(&part.levels)).collect();
    let margins: HashMap<_, _> = parts().flat_map(|part| part.activities.iter().zip(&part.margins)).collect();
    let own = parts().flat_map(|part| part.rows.iter().zip(&part.prices));
    let prices: HashMap<_, _> = own.chain(central.iter().zip(&outcome.prices)).collect();
    (
        lp.activities.iter().filter_map(|name| levels.get(name).copied().copied()).collect(),
        lp.activities.iter().map(|name| margins.get(name).copied().copied()).collect(),
        lp.constraints.iter().map(|name| prices.get(name).copied().copied()).collect(),
    )
}

/// What became of the run, unless that is wrong. Without a method it is a `solve` with no options.
fn judge(wild: &WildLp, model: &Divided, settings: &Settings) -> Result<&'static str, Box<dyn Error>> {
    let WildLp { lp, truth, .. } = wild;
    let (outcome, central) = match settings.method {
        Some(_) => {
            let top = counterplan_model::levels::Level::place(model.clone(), &[]);
            (run(model, settings).map_err(|error| error.to_string())?.outcome, top.centre.lp.constraints)
        }
        None => (by_default(lp, None), Names::default()),
    };
    let (levels, margins, prices) = figures(lp, &central, &outcome);
    let all = |figures: &[Option<f64>]| figures.iter().map(|figure| figure.unwrap_or(0.0)).collect::<Vec<_>>();
    if let Truth::Optimal { value, .. } = truth {
        // An optimum of zero has no size to go by, and one whose terms cancel has the rounding of those.
        let terms: f64 = lp.objective.iter().zip(&levels).map(|(cost, level)| (cost * level).abs()).sum();
        let allowed = |gap: f64| 1.01 * gap * value.abs().max(1e-4 * wild.objective_unit) + 1e-12 * terms;
        let beyond = |figure: Option<f64>| figure.map_or(0.0, |figure| lp.sense.sign() * (figure - value));
        let is_short = outcome.status == Status::Optimal && beyond(outcome.objective) < -allowed(settings.gap);
        if is_short || beyond(outcome.objective) > allowed(GAP) || beyond(outcome.bound) < -allowed(GAP) {
            return Err(format!(
                "{:?} with the bound {:?}, but the optimum is {value}",
                outcome.objective, outcome.bound
            )
            .into());
        }
    }
    match (truth, outcome.status, outcome.evidence) {
        (Truth::Optimal { value, prices: exact }, Status::Optimal, Some(Evidence::Prices)) => {
            let prices: Vec<f64> = prices.into_iter().collect::<Option<_>>().ok_or("a row has no price")?;
            evidence::plan_is_feasible(lp, &levels)?;
            evidence::plan_is_worth(lp, &levels, outcome.objective.unwrap(), 0.0)?;
            evidence::prices_prove(lp, &prices, outcome.bound.unwrap(), Some(&levels), Some(settings.gap))?;
            evidence::reduced_costs_follow(lp, &prices, &margins)?;
            // A price may be off by what the gap allows, over the least distance of a basic variable from its limits.
            let room = 1e3 * settings.gap * (value / wild.objective_unit).abs().max(1.0);
            for (row, exact) in exact.iter().flatten().enumerate() {
                if (prices[row] - exact).abs() > room * wild.price_units[row] + 1e-3 * exact.abs() {
                    return Err(format!("r{row} has the price {}, not {exact}", prices[row]).into());
                }
            }
        }
        (Truth::Infeasible, Status::Infeasible, Some(Evidence::Multipliers)) => {
            drop(evidence::multipliers_contradict(lp, &all(&prices))?)
        }
        (Truth::Unbounded, Status::Unbounded, Some(Evidence::Ray)) => {
            evidence::plan_is_feasible(lp, &levels).and(evidence::ray_gains(lp, &all(&margins)))?;
        }
        (Truth::Infeasible, Status::Stopped, _) if outcome.objective.is_some() => {
            return Err("a plan, where none exists".into());
        }
        (Truth::Unbounded, Status::Stopped, _) if outcome.bound.is_some() => {
            return Err("a bound, where none exists".into());
        }
        (_, Status::Stopped, _) if outcome.stop == Some(Stop::Precision) => return Ok("stopped by precision"),
        (_, Status::Stopped, _) if settings.method == Some(Method::FictitiousPlay) => return Ok("still playing"),
        (truth, status, _) => {
            return Err(format!(
                "{status} ({:?}, {:?}), but {:.40}",
                outcome.stop,
                outcome.objective,
                format!("{truth:?}")
            )
            .into());
        }
    }
    Ok(match outcome.status {
        _ if outcome.hand_over.is_some() => "handed over",
        Status::Optimal => "optimal",
        Status::Infeasible => "infeasible",
        _ => "unbounded",
    })
}

/// Writes the model for the command to solve, and returns its path.
fn kept(WildLp { lp, division, .. }: &WildLp, seed: u64) -> String {
    let stem = format!("{}/wild-{seed}", env!("CARGO_TARGET_TMPDIR"));
    let create = |ending| File::create(format!("{stem}.{ending}")).unwrap();
    mps::write(lp, "wild", &mut create("mps")).and_then(|()| dec::write(lp, division, &mut create("dec"))).unwrap();
    stem + ".mps"
}

/// `--nocapture` shows the counts.
fn every_answer_is_right(
    title: &str,
    seeds: std::ops::Range<u64>,
    settings: impl Fn(u64) -> Settings,
    has_branches: bool,
) {
    let (mut counts, mut faults, models) = (BTreeMap::new(), Vec::new(), seeds.clone().count());
    for seed in seeds {
        let wild = wild_lp(seed);
        let model = wild.division.split(&wild.lp);
        let model = if has_branches { with_random_branches(model, seed) } else { model };
        match judge(&wild, &model, &settings(seed)) {
            Ok(ending) => counts.entry(ending).or_insert_with(Vec::new).push(seed),
            Err(fault) => faults.push(format!("seed {seed} {:?}, in {}: {fault}", wild.kinds, kept(&wild, seed))),
        }
    }
    let count = |ending: &str| counts.get(ending).map_or(0, Vec::len);
    println!("{title}: {:?}", counts.iter().map(|(ending, seeds)| (ending, seeds.len())).collect::<Vec<_>>());
    assert!(faults.is_empty(), "{title}: {} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(count("stopped by precision") <= models / 200, "{:?}", counts["stopped by precision"]);
    assert!(
        count("handed over") <= models / 10
            && ["optimal", "infeasible", "unbounded"].iter().all(|ending| count(ending) > models / 30)
    );
}

#[test]
fn the_default_route_is_right() {
    every_answer_is_right("default", seeds(300), |_| Settings { gap: GAP, ..Settings::default() }, false);
}

fn assert_has_verdict(wild: &WildLp, model: &Divided, settings: &Settings) {
    assert_ne!(judge(wild, model, settings).unwrap(), "stopped by precision", "{:?}", settings.method);
}

#[test]
fn proposals_are_right() {
    every_answer_is_right("proposals", seeds(300), |_| settings(Method::Proposals, GAP, 3_000), false);
}

#[test]
fn potential_is_right() {
    every_answer_is_right("potential", seeds(300), |_| settings(Method::Potential, GAP, 3_000), false);
}

/// These models have so few ties that the centre would else keep them.
#[test]
fn potential_is_right_when_agents_and_branches_eliminate_their_ties() {
    let settings = |_| Settings { few_ties: Some(0), ..settings(Method::Potential, GAP, 3_000) };
    every_answer_is_right("eliminated ties", seeds(300), settings, false);
    every_answer_is_right("eliminated ties, with branches", seeds(300), settings, true);
}

/// Prices of 1e13 leave reduced costs near 1, which point to far bounds.
#[test]
fn a_real_cost_is_not_taken_for_the_rounding_of_huge_prices() {
    let wild = wild_lp(11_907);
    let (model, Truth::Optimal { value, .. }) = (wild.division.split(&wild.lp), &wild.truth) else { panic!() };
    for method in [Method::Proposals, Method::Potential] {
        // The dialogue cannot prove more than four digits here, and must not claim to.
        assert_has_verdict(&wild, &model, &settings(method, 1e-3, 3_000));
        let Outcome { objective, bound, .. } = run(&model, &settings(method, GAP, 3_000)).unwrap().outcome;
        assert!(objective.unwrap() <= value * (1.0 + GAP) && value * (1.0 - GAP) <= bound.unwrap(), "{method}");
    }
}

/// In the first, a tie's entry is 20,000 times any other of its column. In the second, ties have prices of 1e13.
#[test]
fn ties_neither_excuse_nor_spoil_the_reduced_cost_of_a_shared_activity() {
    let settings = settings(Method::Potential, GAP, 3_000);
    let [tiny, huge] = [14_529, 698].map(wild_lp);
    assert_has_verdict(&tiny, &tiny.division.split(&tiny.lp), &settings);
    let model = with_random_branches(huge.division.split(&huge.lp), 698);
    assert_has_verdict(&huge, &model, &Settings { few_ties: Some(0), ..settings });
}

/// At a reduced cost of 3e12, a level that passed its bound by 4e-12 would spoil the proof.
#[test]
fn a_shared_activity_keeps_exactly_to_its_bounds() {
    let wild = wild_lp(7_238);
    assert_has_verdict(&wild, &wild.division.split(&wild.lp), &settings(Method::Potential, GAP, 3_000));
}

/// Entries of 1e-13 in dependent rows put both beyond any proof in doubles, and keep the master's prices moving.
#[test]
fn rounds_that_get_nowhere_end_by_themselves() {
    for (seed, method) in [(335, Method::Potential), (2_040, Method::Proposals)] {
        let wild = wild_lp(seed);
        let model = with_random_branches(wild.division.split(&wild.lp), seed);
        assert_eq!(judge(&wild, &model, &settings(method, GAP, 3_000)).unwrap(), "stopped by precision");
    }
}

#[test]
fn branches_and_polishing_are_right() {
    let settings = |seed: u64| Settings {
        polish: seed.is_multiple_of(3),
        ..settings([Method::Proposals, Method::Potential][seed as usize % 2], GAP, 3_000)
    };
    every_answer_is_right("branches", seeds(300), settings, true);
}

#[test]
fn fictitious_play_gives_no_wrong_answer() {
    every_answer_is_right("fictitious play", seeds(300), |_| settings(Method::FictitiousPlay, 1e-2, 200), false);
}
