//! The plan-frame, the double gradient method and balanced growth, on the bundled examples.

use serde_json::Value;

use crate::workspace::{Workspace, assert_near};

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// The entry of `field` for one of the result's `sectors`.
fn of(result: &Value, field: &str, sector: &str) -> Value {
    result[field][result["sectors"].as_array().unwrap().iter().position(|name| name == sector).unwrap()].clone()
}

#[test]
fn an_open_table_is_closed_so_that_its_investment_brings_forth_its_output() {
    let workspace = Workspace::with("examples/tables");
    workspace.write(
        "frame.toml",
        "table = 'island.csv'\ngrowth = 0.02\n[defaults]\ncapital_ratio = 2\ndepreciation = 0.04\nlag = 1",
    );
    // 65 is invested, and exports of 90 exceed the imports by 10.
    let result = workspace.run("frame ask island.csv --invest Farming=65 --export-surplus 10 --json").expect(0).json();
    numbers(&result["changes"])
        .into_iter()
        .zip([160.0, 300.0, 320.0])
        .for_each(|(found, output)| assert_near(found, output));
    assert_near(of(&result, "changes", "savings"), 75.0);
    for (option, account) in
        [("savings", "savings"), ("exports", "rest_of_world"), ("income", "households"), ("government", "government")]
    {
        assert_near(
            of(
                &workspace.run(&format!("frame ask island.csv --{option} -7 --json")).expect(0).json(),
                "changes",
                account,
            ),
            -7.0,
        );
    }
    // (18) with steady growth is (52).
    let balanced = workspace.run("frame balanced frame.toml --json").expect(0).json();
    let invested = |output: f64| 1.02 * (2.0 * 0.02 + 0.04) * output;
    assert_near(of(&balanced, "investment", "Farming")[0].clone(), invested(160.0));
    assert_near(of(&balanced, "consumption", "Farming")[0].clone(), 90.0 - 5.0 / 65.0 * invested(780.0));
    workspace.write("labour.csv", "sector,1,2,3\nFarming,9,9,18\nWorkshops,4,4,4\nServices,8,8,8");
    let doubled = workspace.run("frame balanced frame.toml --labour labour.csv --json").expect(0).json();
    assert_near(of(&doubled, "investment", "Farming")[0].clone(), 2.0 * 320.0 - 1.96 * 160.0);
    workspace.run("frame asymptotic frame.toml").expect(0);
    workspace.run("frame coming-year frame.toml --investment-measure net").expect(0);
    workspace.run("frame asymptotic island.csv").expect(1).says(&["capital_ratio"]);
}

#[test]
fn indias_programmes_have_their_optima_by_both_solvers_and_as_mps() {
    let workspace = Workspace::with("examples/india-frame");
    for (programme, optimum) in
        [("asymptotic frame.toml", 10079.2145), ("coming-year frame.toml --without capacity:mining", 12759.038322)]
    {
        for solver in ["simplex", "double-gradient"] {
            let words = format!("frame {programme} --solver {solver} --mps lp.mps --overwrite --json");
            assert_near(workspace.run(&words).expect(0).json()["objective"].clone(), optimum);
        }
        let result =
            workspace.run("solve lp.mps --solver double-gradient --out out --overwrite --json").expect(0).json();
        assert_near(result["objective"].clone(), optimum);
        workspace.run("check lp.mps out").expect(0);
    }
    for solver in ["simplex", "double-gradient"] {
        let said = workspace.run(&format!("frame coming-year frame.toml --solver {solver}")).expect(3).stdout;
        assert!(said.contains("infeasible") && said.contains("capacity:mining") && said.contains("63.2006"), "{said}");
    }
    let weighted = workspace.run("frame coming-year assumed.toml --without capacity:mining --json").expect(0).json();
    let asymptotic = workspace.run("frame asymptotic assumed.toml --json").expect(0).json();
    assert_eq!(weighted["asymptotic_capacities"], asymptotic["capacity"]);
    let figures = ["investment_weights", "investment", "output"].map(|field| numbers(&weighted[field]));
    let mean: f64 = (0..22).map(|at| figures[0][at] * (figures[1][at] - 0.02 * figures[2][at])).sum();
    assert_near(weighted["v"].clone(), mean / 96.5202);
}

#[test]
fn the_double_gradient_result_of_a_divided_model_passes_the_check() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("solve economy.toml --solver double-gradient --out out").expect(0).says(&["test passed"]);
    workspace.run("check economy.toml out").expect(0);
    workspace.run("solve economy.toml --solver double-gradient --max-rounds 1").expect(5);
}

#[test]
fn gales_economies_grow_by_the_cube_root_of_two() {
    let workspace = Workspace::with("examples/growth");
    for (prefix, interest) in [("", 2f64.cbrt()), ("reducible-", 1.0)] {
        let result = workspace
            .run(&format!("growth --inputs {prefix}inputs.csv --outputs {prefix}outputs.csv --json"))
            .expect(0)
            .json();
        let [expansion, found] = ["expansion", "interest"].map(|field| result[field].as_f64().unwrap());
        assert!((expansion - 2f64.cbrt()).abs() < 1e-9 && (found - interest).abs() < 1e-9, "{result}");
    }
    workspace.write("a.csv", "good,farm,sun\ngrain,1,0\ngold,0,0");
    workspace.write("b.csv", "good,farm,sun\ngrain,2,1\ngold,0,0");
    workspace.run("growth --inputs a.csv --outputs b.csv").expect(1).says(&["b.csv, line 3", "no activity makes gold"]);
    workspace.run("growth --inputs a.csv --outputs b.csv --leave-out gold").expect(1).says(&["nothing goes into sun"]);
}
