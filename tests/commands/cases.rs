//! The tiny models of `tests/cases` and `tests/numbers`, each with the answer that its manifest gives.

use crate::workspace::{Workspace, assert_near};

/// `potential` may leave these to `proposals`.
const HANDED_OVER: [&str; 1] = ["tiny_entry_a.lp"];

#[test]
fn each_case_gets_its_answer_from_proposals() {
    each_case_gets_its_answer_and_passes_check("tests/cases", "proposals");
}

#[test]
fn each_case_gets_its_answer_from_potential() {
    each_case_gets_its_answer_and_passes_check("tests/cases", "potential");
}

#[test]
fn wild_numbers_get_their_answers_from_either_method() {
    each_case_gets_its_answer_and_passes_check("tests/numbers", "proposals");
    each_case_gets_its_answer_and_passes_check("tests/numbers", "potential");
}

fn each_case_gets_its_answer_and_passes_check(folder: &str, method: &str) {
    let workspace = Workspace::with(folder);
    for line in workspace.read("manifest.tsv").lines().skip(1) {
        let [file, status, objective, _] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let ended = workspace.run(&format!("solve {file} --relax --method {method} --json --out out --overwrite"));
        if status == "refused" {
            ended.expect(1).says(&[file, ", line "]);
            continue;
        }
        assert_eq!(
            (ended.json()["status"].as_str(), &ended.stdout),
            (Some(status), &workspace.read("out/result.json")),
            "{file}"
        );
        if let Ok(objective) = objective.parse() {
            let (found, objective): (f64, f64) = (ended.json()["objective"].as_f64().unwrap(), objective);
            assert!((found - objective).abs() <= 1e-6 * objective.abs().max(1e-9), "{file}: {found}");
        }
        assert!(ended.json()["method"] == method || HANDED_OVER.contains(&file), "{file}");
        assert!(ended.json()["evidence"].is_string(), "{file}");
        ended.expect(
            [("infeasible", 3), ("unbounded", 4)].iter().find(|known| known.0 == status).map_or(0, |known| known.1),
        );
        workspace.run(&format!("check {file} out")).expect(0);
    }
}

#[test]
fn prices_and_quotas_are_in_the_models_own_sense() {
    let workspace = Workspace::with("tests/cases");
    for (model, price) in [("base", 2.0), ("base_min", -2.0)] {
        workspace.run(&format!("solve {model}.lp --out {model}")).expect(0).says(&[
            "Status: optimal",
            "link",
            "The result files are in",
        ]);
        assert_near(workspace.figures(&format!("{model}/prices.csv"), &["constraint"], "price")["link"], price);
        assert_near(
            workspace.figures(&format!("{model}/quotas.csv"), &["sector", "constraint"], "quota")["sector-2 link"],
            1.0,
        );
        assert_near(
            workspace.figures(&format!("{model}/plan.csv"), &["sector", "activity"], "level")["sector-1 x"],
            3.0,
        );
    }
}

#[test]
fn a_penalty_below_the_true_price_is_raised() {
    let workspace = Workspace::with("tests/cases");
    // The price of `link` is 1000, and nothing in its own row shows that.
    workspace.write("base.lp", "Min\n u + v\nst\n s1: 1000 x - u <= 0\n s2: 2000 y - v <= 0\n link: x + y >= 1\nEnd");
    let result = workspace.run("solve base.lp --method fictitious-play --gap 0.01 --json").expect(0).json();
    assert!((1000.0..=1011.0).contains(&result["objective"].as_f64().unwrap()), "{result}");
}

#[test]
fn the_centres_own_activities_survive_split_and_merge() {
    let workspace = Workspace::with("tests/cases");
    workspace.run("split centre_var.lp --out parts").expect(0);
    assert_near(workspace.merged_optimum("parts/centre.toml"), 29.0);
    workspace.run("solve parts/centre.toml --out out").expect(0);
    assert_near(workspace.figures("out/plan.csv", &["sector", "activity"], "level")["centre m"], 2.0);
}

#[test]
fn sectors_may_use_the_same_names() {
    let workspace = Workspace::with("examples/two-plants");
    workspace
        .write("centre.toml", "sense = 'maximise'\nsectors = ['a', 'b']\n[[constraint]]\nname = 'link'\nat_most = 4");
    workspace.write("sectors/a.lp", "Max\n 3 x + 10\nst\n own: x <= 3\n link: x <= 0\nEnd");
    workspace.write("sectors/b.LP", "Max\n 2 x\nst\n own: x <= 3\n link: x <= 0\nEnd");
    assert_near(workspace.run("solve centre.toml --json --out out").expect(0).json()["objective"].clone(), 21.0);
    workspace.run("check centre.toml out").expect(0);
    assert_near(workspace.merged_optimum("centre.toml"), 21.0);
}

#[test]
fn huge_limits_give_the_right_answer() {
    let workspace = Workspace::with("tests/cases");
    for (own_row, bounds) in [
        ("0 <= x + w <= 1e15", "x <= 3\n w <= 3"),
        ("x - w <= 3", "w <= 0\n -1e8 <= y <= 1e8"),
        // Measured from such a bound, a level would have no decimals left.
        ("x - w <= 3", "w <= 0\n -1e15 <= y <= 1e15"),
    ] {
        let rows = format!("s1: {own_row}\n s2: y <= 3\n link: x + y <= 4.3");
        workspace.write("base.lp", format!("Max\n 3.1 x + 2.1 y\nst\n {rows}\nBounds\n {bounds}\nEnd"));
        for method in ["proposals", "potential"] {
            let ended = workspace.run(&format!("solve base.lp --json --method {method} --out out --overwrite"));
            assert_near(ended.expect(0).json()["objective"].clone(), 12.03);
            workspace.run("check base.lp out").expect(0);
        }
    }
}

#[test]
fn a_large_bound_is_not_taken_for_none() {
    let workspace = Workspace::with("tests/cases");
    let rows = "s1: 0.5 a + b + 0.001 c >= 0\n s2: 0.5 a + b + c <= 100\n link: 1000 w - b <= 0";
    let bounds = "a <= 10\n b <= 1e9\n -inf <= c <= 3";
    workspace.write("base.lp", format!("Min\n 0.001 a + 0.001 b - 3 w\nst\n {rows}\nBounds\n {bounds}\nEnd"));
    workspace.write("base.dec", "BLOCK 1 s1 s2");
    for method in ["proposals", "potential"] {
        assert_near(
            workspace.run(&format!("solve base.lp --json --method {method}")).expect(0).json()["objective"].clone(),
            -2e6,
        );
    }
}
