//! The prices, multipliers and rays that a run stores, and who gets to keep them.

use crate::workspace::{CONSENT, Workspace, assert_near};

const SOLVERS: [&str; 5] = [
    "--method proposals",
    "--method potential --gap 1e-9",
    "--method potential --gap 1e-9 --polish",
    "--method potential --gap 1e-9 --sectors 1",
    "--solver double-gradient",
];

/// Presolve turns `cap` into a bound, and `twin` into a substitution. `shut` forces `v` to zero, and `z` is shared.
const MODEL: &str = "Max\n 3 x + 2 y + 5 v - w - 0.5 z\nst\n cap: 2 x <= 6\n twin: x - 2 u = 0\n needs: u - z <= 0\n \
    shut: v + t <= 0\n room: y + v + w - z <= 9\n idle: y - w >= -1e30\n link: x + y + v <= 4\nEnd";

#[test]
fn every_row_has_its_price_and_every_activity_its_reduced_cost() {
    let workspace = Workspace::with("tests/cases");
    workspace.write("base.dec", "BLOCK 1 cap twin needs BLOCK 2 shut room idle");
    for (model, sign) in [
        (MODEL.to_owned(), 1.0),
        (MODEL.replace("Max\n 3 x + 2 y + 5 v - w - 0.5 z", "Min\n -3 x - 2 y - 5 v + w + 0.5 z"), -1.0),
    ] {
        workspace.write("base.lp", model);
        for solver in SOLVERS {
            workspace.run(&format!("solve base.lp {solver} --out out --overwrite")).expect(0);
            let mut prices = workspace.figures("out/own_prices.csv", &["constraint"], "price");
            prices.extend(workspace.figures("out/prices.csv", &["constraint"], "price"));
            assert_eq!(prices.len(), 7, "{solver}");
            for (row, price) in
                [("cap", 0.375), ("twin", 0.25), ("needs", 0.5), ("room", 0.0), ("idle", 0.0), ("link", 2.0)]
            {
                assert_near(prices[row], sign * price);
            }
            assert!(sign * prices["shut"] >= 3.0 - 1e-6, "{solver}");
            let reduced = workspace.figures("out/plan.csv", &["activity"], "reduced_cost");
            [("x", 0.0), ("z", 0.0), ("w", -1.0)]
                .into_iter()
                .for_each(|(name, cost)| assert_near(reduced[name], sign * cost));
            workspace.run("check base.lp out").expect(0);
        }
    }
}

#[test]
fn separate_agents_keep_their_own_evidence_and_check_finds_it() {
    for (model, code, file) in
        [("shared_var", 0, "own_prices.csv"), ("infeasible", 3, "multipliers.csv"), ("unbounded", 4, "ray.csv")]
    {
        for method in ["proposals", "potential", "fictitious-play --gap 0.2"] {
            let workspace = Workspace::with("tests/cases");
            workspace.run(&format!("split {model}.lp --out parts")).expect(0);
            let (centre, url) =
                workspace.start_centre(&format!("parts/centre.toml --method {method} --out out --json"));
            let agent = |at| {
                workspace.start(&format!(
                    "sector-agent parts/sectors/sector-{at}.mps --centre {url} --out out/{at} {CONSENT}"
                ))
            };
            let agents = [agent(1), agent(2)];
            assert!(centre.end().expect(code).json().get("hand_over").is_none(), "{model} by {method}");
            agents.into_iter().for_each(|agent| drop(agent.end().expect(code)));
            assert!(workspace.read(&format!("out/1/{file}")).contains("sector-1,"), "{model} by {method}");
            assert!(
                !std::fs::read_to_string(workspace.path(&format!("out/{file}")))
                    .unwrap_or_default()
                    .contains("sector-")
            );
            workspace.run("check parts/centre.toml out").expect(0);
            std::fs::remove_file(workspace.path(&format!("out/1/{file}"))).unwrap();
            workspace.run("check parts/centre.toml out").expect(1);
        }
    }
}

#[test]
fn a_run_that_rounding_defeats_names_the_place_and_the_way_out() {
    let workspace = Workspace::with("tests/cases");
    // The optimum is a third, as the difference of two levels near 1e17. Doubles are 16 apart there.
    workspace.write("base.lp", "Max\n x - y\nst\n s1: x >= 1e17\n s2: y >= 1e17\n link: 3 x - 3 y <= 1\nEnd");
    workspace.run("solve base.lp").expect(5).says(&["floating-point precision", "In the model, the activity `"]);
    let ended = workspace.run("solve base.lp --method proposals --json --out out").expect(5).says(&[
        "floating-point precision",
        "In sector-2, the activity `y`",
        "Choose units",
    ]);
    assert_eq!(
        (&ended.json()["stopped_by"], &ended.json()["imprecise"][0]["name"]),
        (&"precision".into(), &"y".into())
    );
    workspace.run("check base.lp out").expect(0);
}
