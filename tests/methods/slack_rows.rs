//! With many central rows of which few bind, `potential` factorises those, and iterates for the rest.

use counterplan_model::outcome::{Method, Status};
use counterplan_shared::protocol::joint_directive::Kind;

use crate::exactness::judge_run;
use crate::large_lp::shippers;
use crate::random_lp::{RandomLp, by_highs};
use crate::shared_activities::run_overheard;

const CENTRAL_ROWS: usize = 1_200;

#[test]
fn the_optimum_is_reached_with_few_rows_factorised() {
    let (lp, division) = shippers(100, CENTRAL_ROWS);
    let (model, random) = (division.split(&lp), RandomLp { truth: by_highs(&lp), lp, division });
    let (run, heard) = run_overheard(&model);
    assert_eq!(judge_run(&random, Method::Potential, &run), Ok(Status::Optimal));
    let selected =
        |(asked, _): &(Kind, _)| if let Kind::Select(select) = asked { Some(select.rows.len()) } else { None };
    let selected: Vec<usize> = heard.borrow().iter().filter_map(selected).collect();
    assert!(2 * selected.len() > run.rounds.len() && selected.iter().all(|&rows| 3 * rows < 2 * CENTRAL_ROWS));
}
