//! Examples, variables, and the files of a deployment.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::workspace::{Ended, Workspace};

#[test]
fn each_example_is_written_as_it_is_in_the_repository() {
    let workspace = Workspace::with("examples/two-plants");
    for line in workspace.run("example").expect(0).stdout.lines() {
        let name = line.split(' ').next().unwrap();
        workspace.run(&format!("example {name}")).expect(0);
        assert_eq!(
            workspace.read(&format!("{name}/README.md")),
            Workspace::with(&format!("examples/{name}")).read("README.md")
        );
    }
    workspace.run("solve india-1950/economy.toml").expect(0);
    workspace.run("example two-plants .").expect(1).says(&["--overwrite"]);
    workspace.run("example nowhere").expect(2).says(&["india-1950"]);
}

#[test]
fn options_come_from_variables_unless_they_are_given() {
    let workspace = Workspace::with("examples/three-sectors");
    let variables = [
        ("METHOD", "fictitious-play"),
        ("MAX_ROUNDS", "7"),
        ("JSON", "1"),
        ("OUT", "out"),
        ("RESUME", "false"),
        ("DEC", ""),
    ];
    let run = |words| {
        Ended::of(workspace.command(words).envs(variables.map(|(name, value)| (format!("COUNTERPLAN_{name}"), value))))
    };
    assert_eq!(run("solve economy.toml").expect(5).json()["rounds"], 7);
    assert_eq!(run("solve economy.toml --max-rounds 3 --overwrite").expect(5).json()["rounds"], 3);
    let plants = Workspace::with("examples/two-plants");
    let overruled = [("COUNTERPLAN_RESUME", "1"), ("COUNTERPLAN_SECTORS", "2")];
    Ended::of(plants.command("solve plants.lp --dec plants.dec --out out --overwrite").envs(overruled)).expect(0);
    assert!(workspace.run("sector-agent --help").stdout.contains("COUNTERPLAN_TLS_KEY"));
}

#[test]
fn awkward_names_stay_text_in_a_deployment_and_each_party_has_only_its_own() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    for (old, new) in [("sector-1", "a $(touch x) 'b' `c`"), ("sector-2", "Centre")] {
        workspace.edit("centre.toml", old, new);
        std::fs::rename(workspace.path(&format!("sectors/{old}.mps")), workspace.path(&format!("sectors/{new}.mps")))
            .unwrap();
    }
    workspace.run("deploy compose centre.toml --out compose").expect(0);
    workspace.run("deploy compose centre.toml --out compose").expect(1).says(&["not empty"]);
    assert!(workspace.read("compose/compose.yaml").contains("/in/a $$(touch x) 'b' `c`.mps"));
    let own = workspace.path("compose/parties/a-touch-x-b-c");
    assert_eq!(
        (own.read_dir().unwrap().count(), own.join("tls.key").metadata().unwrap().permissions().mode() & 0o777),
        (4, 0o600)
    );

    workspace.run("deploy slurm centre.toml --out slurm").expect(0);
    let script = workspace.read("slurm/counterplan.sbatch");
    let line = script.lines().find(|line| line.contains("touch")).unwrap().replacen("start_agent", "printf '%s\\n'", 1);
    let words = Ended::of(Command::new("bash").args(["-c", &line]).current_dir(workspace.path(""))).expect(0).stdout;
    assert!(workspace.path("slurm").join(words.lines().nth(1).unwrap()).exists() && !workspace.path("x").exists());
}
