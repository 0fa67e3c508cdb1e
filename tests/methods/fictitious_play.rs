//! Fictitious play against Kornai and Lipták's formulas and theorems.

use counterplan_model::cancel::Cancel;
use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use counterplan_centre::Settings;
use counterplan_economics::Economy;
use counterplan_model::divided::Divided;
use counterplan_model::formats::official_plan::{self, Official};
use counterplan_model::outcome::{Method, Status};
use counterplan_sector_agent::Worker;
use counterplan_shared::protocol::{Directives, Failure, Ready, Reports, Responder, Welcome, directive, report};

use crate::exact_judge::Truth;
use crate::exactness::{plan_holds, rounds_enclose, seeds};
use crate::in_memory::{run, run_hosted, settings};
use crate::random_lp::{RandomLp, random_lp};

fn economy(folder: &str) -> Divided {
    Economy::read(&Path::new(folder).join("economy.toml")).unwrap().model()
}

/// Notes, for each sector and phase: the quotas, the sector optimum, the mixed prices and the mixed special component.
struct Listener(Worker, Rc<RefCell<Vec<Vec<f64>>>>);

impl Responder for Listener {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.0.prepare(welcome, cancel)
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let reports = self.0.answer(directives.clone(), cancel)?;
        for (directive, report) in directives.each.into_iter().zip(&reports.each) {
            if let (Some(directive::Kind::Quotas(down)), Some(report::Kind::Evaluation(up))) =
                (directive.kind, &report.kind)
            {
                self.1
                    .borrow_mut()
                    .push([&down.quotas[..], &[up.optimum], &up.mixed_prices, &[up.mixed_special]].concat());
            }
        }
        Ok(reports)
    }
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9),
        "{found:?} is not {expected:?}"
    );
}

/// Q = 10 for both products, R = 30 for grain and 40 for coal, and W = 40. A farm takes 0.5 coal and 1 worker,
/// and a mine 0.25 grain and 1 worker. Grain sells at 2 and costs 3 (up to 2 units) or 4; coal sells at 1 and costs 3.
#[test]
fn the_first_three_phases_follow_the_papers_formulas() {
    let folder = "../tests/two-sectors";
    let model = economy(folder);
    let Ok(Official::Quotas(official_quotas)) =
        official_plan::read(&Path::new(folder).join("official.csv"), &model.centre, None)
    else {
        panic!("the official plan gives quotas")
    };
    let notes = Rc::new(RefCell::new(Vec::new()));
    let three_phases = Settings { official_quotas, ..settings(Method::FictitiousPlay, 0.0, 3) };
    let run =
        run_hosted(&model, &three_phases, vec![vec![0, 1]], |host| Box::new(Listener(host, notes.clone()))).unwrap();

    // Grain: [r, -z, w, phi, -rho, -zeta, omega, special]. Coal: [-z, r, w, phi, -zeta, -rho, omega, special].
    let expected = [
        // Coal limits the farm to 12, so grain imports 2 + 1. Workers limit the mine to 18, so coal exports 2.
        [15.0, -6.0, 22.0, -10.0, -4.0, -8.0, 0.0, 2.0],
        [-5.0, 16.0, 18.0, 2.0, 0.0, -1.0, 1.0, 0.0],
        // Grain by (2.16): r = 10, z = 0. Coal by (2.17): r = 40, z = 30. All workers to coal by (2.18). Mixed
        // by (2.21) with weight 1/2. The provisional (rho, zeta, omega) are (3, 0, 3) and (3, 12, 0).
        [12.5, -18.0, 11.0, -4.5, -3.5, -4.0, 1.5, 1.0],
        [-2.5, 28.0, 29.0, -54.0, -6.0, -2.0, 0.5, 0.0],
        // Both products by (2.17), and all workers to grain, with weight 1/3. Then (2, 0, 2) and (3, 0, 3).
        [55.0 / 3.0, -22.0, 62.0 / 3.0, 14.0 / 3.0, -3.0, -8.0 / 3.0, 5.0 / 3.0, 2.0 / 3.0],
        [-25.0 / 3.0, 32.0, 58.0 / 3.0, -38.0, -4.0, -7.0 / 3.0, 4.0 / 3.0, 0.0],
    ];
    assert_near(&notes.borrow().concat(), &expected.concat());

    // (2.19) and (2.20), as grain + coal + manpower + special.
    let upper = [-40.0 + 200.0 + 40.0 + 2.0, 15.0 + 40.0 + 60.0 + 1.0, -10.0 - 40.0 / 3.0 + 200.0 / 3.0 + 2.0 / 3.0];
    assert_near(&run.rounds.iter().map(|round| round.bound.unwrap()).collect::<Vec<_>>(), &upper);
    assert_near(
        &run.rounds.iter().map(|round| round.detail.lower_optimum.unwrap()).collect::<Vec<_>>(),
        &[-8.0, -58.5, -100.0 / 3.0],
    );
    // The final programs are those of the best phase, the first.
    assert_near(&[run.outcome.objective.unwrap()], &[-8.0]);
    assert_near(&run.outcome.plans[0].levels, &[12.0, 0.0, 2.0, 1.0]);
}

#[test]
fn every_round_encloses_the_optimum_and_no_status_is_false() {
    let (mut with_both_figures, mut without_optimum) = (0, 0);
    for seed in seeds(200) {
        let RandomLp { lp, division, truth } = random_lp(seed, seed % 2 == 0);
        let run = run(&division.split(&lp), &settings(Method::FictitiousPlay, 1e-3, 400))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(plan_holds(&lp, &run.outcome), Ok(()), "seed {seed}");
        match (truth, run.outcome.status) {
            (Truth::Optimal { value, .. }, Status::Optimal | Status::Stopped) => {
                assert_eq!(rounds_enclose(&lp, value, &run.rounds), Ok(()), "seed {seed}");
                with_both_figures += usize::from(run.outcome.gap().is_some());
            }
            (Truth::Infeasible, Status::Infeasible) | (Truth::Unbounded, Status::Unbounded) => without_optimum += 1,
            (Truth::Infeasible, Status::Stopped) => assert_eq!(run.outcome.objective, None, "seed {seed}"),
            (Truth::Unbounded, Status::Stopped) => assert_eq!(run.outcome.bound, None, "seed {seed}"),
            (truth, status) => panic!("seed {seed}: {status}, but {truth:?}"),
        }
    }
    assert!(with_both_figures > 40 && without_optimum > 20, "{with_both_figures}, {without_optimum}");
}

#[test]
fn three_sectors_reach_one_per_cent() {
    let outcome =
        run(&economy("../examples/three-sectors"), &settings(Method::FictitiousPlay, 0.01, 10_000)).unwrap().outcome;
    assert_eq!(outcome.status, Status::Optimal);
    assert!((595.0 / 1.01..=595.0 + 1e-9).contains(&outcome.objective.unwrap()), "(1.41)");
}

#[test]
fn the_sectors_prices_level_at_the_optimal_ones() {
    let model = economy("../examples/three-sectors");
    let run = run(&model, &settings(Method::FictitiousPlay, 0.0, 10_000)).unwrap();
    let spread = |round: usize| run.rounds[round - 1].detail.price_spread.unwrap();
    assert!(
        spread(10_000) < 0.02 && spread(10_000) < spread(10) / 5.0,
        "Theorem 3: {} to {}",
        spread(10),
        spread(10_000)
    );
    let manpower = model.centre.lp.constraints.positions()["factor[manpower,1]"];
    let prices: Vec<f64> = run
        .outcome
        .quotas
        .iter()
        .filter(|quota| quota.constraint == manpower)
        .filter_map(|quota| quota.shadow_price)
        .collect();
    assert!(prices.len() == 3 && prices.iter().all(|price| (price - 2.0).abs() < 0.1), "{prices:?}");
}

#[test]
fn india_has_a_plan_by_round_200_and_is_within_two_per_cent_by_round_2000() {
    let (model, optimum) = (economy("../examples/india-1950"), 2058.6);
    let run = run(&model, &settings(Method::FictitiousPlay, 0.0, 2_000)).unwrap();
    assert!(run.rounds[199].objective.is_some());
    assert!((0.98 * optimum..optimum).contains(&run.outcome.objective.unwrap()));
    assert_eq!(plan_holds(&model.merge().lp, &run.outcome), Ok(()));
}
