//! A command replaces only its own earlier output, leaves none of it stale, and shows a model to nobody new.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use counterplan_model::formats::tree::folders_below;

use crate::workspace::{Ended, Workspace, assert_near};

const MINE: &str = "my own\n";

/// Each command that writes, with `@` for its folder.
const WRITERS: [&str; 22] = [
    "solve three-sectors/economy.toml --agents 2 --out @",
    "solve levels/centre.toml --method proposals --out @",
    "solve two-plants/plants.lp --solver double-gradient --out @",
    "centre parts/centre.toml --listen 127.0.0.1:0 --time-limit 0 --out @",
    "compare india-1950/economy.toml variants.toml --max-rounds 2 --out @",
    "split three-sectors/economy.toml --branches branches.csv --out @",
    "merge parts/centre.toml --out @/whole.mps",
    "inspect two-plants/plants.lp --svg @/matrix.svg --write-dec @/blocks.dec",
    "report plan --out @/report.html",
    "report plan --out @/other.html",
    "leontief tables/island.csv --out @",
    "import tables/island.csv --out @",
    "growth --inputs growth/inputs.csv --outputs growth/outputs.csv --out @",
    "stages stages/one-good.toml --out @",
    "stages stages/one-good.toml --simultaneous --out @",
    "frame coming-year india-frame/assumed.toml --out @ --mps @/copy.mps",
    "example two-plants @",
    "certify parts/centre.toml --out @",
    "keys request --out @",
    "keys sign request/request.csr --authority authority --name north --out @",
    "keys authority --out @",
    "deploy compose parts/centre.toml --out @",
];

fn examples() -> Workspace {
    let workspace = Workspace::with("examples");
    workspace.write("branches.csv", "sector,branch\ncoal,heavy\ncloth,heavy\n");
    workspace.write(
        "variants.toml",
        workspace.read("india-1950/variants.toml").replace("official-plan", "india-1950/official-plan"),
    );
    for words in [
        "split two-plants/plants.lp --out parts",
        "split three-sectors/economy.toml --branches branches.csv --out levels",
        "solve parts/centre.toml --agents each --out plan",
        "keys authority --out authority",
        "keys request --out request",
    ] {
        workspace.run(words).expect(0);
    }
    workspace
}

/// With their content, and without the record of who wrote them.
fn files_in(workspace: &Workspace, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let top = workspace.path(folder);
    let folders = folders_below(&top).into_iter();
    let files = folders.flat_map(|folder| folder.read_dir().into_iter().flatten()).map(|entry| entry.unwrap().path());
    let named = |file: &Path| (file.strip_prefix(&top).unwrap().display().to_string(), fs::read(file).unwrap());
    files
        .filter(|file| file.is_file() && !file.to_string_lossy().contains("/.counterplan-"))
        .map(|file| named(&file))
        .collect()
}

/// `run` has a command write into the folder that it is given, with the options that it is given.
fn spares_a_users_files(workspace: &Workspace, name: &str, options: &[&str], run: impl Fn(&str, &str) -> Ended) {
    let first = run(name, "");
    let ours = files_in(workspace, name);
    assert!(!ours.is_empty() && first.code != Some(1), "{name}: {}", first.stderr);
    // All at once, and some by themselves, as a refusal for one could hide the loss of another.
    let alone = ours.keys().step_by(1 + ours.len() / 16).map(|file| vec![file]);
    for (at, files) in alone.chain([ours.keys().collect()]).enumerate() {
        let folder = format!("{name}-{at}");
        files.iter().for_each(|file| workspace.write(&format!("{folder}/{file}"), MINE));
        for option in options {
            let ended = run(&folder, option);
            assert_eq!(ended.code, Some(1), "{name} {files:?}: {}", ended.stderr);
            assert!(files.iter().all(|file| workspace.read(&format!("{folder}/{file}")) == MINE), "{name} {files:?}");
        }
    }
    if options.contains(&"--overwrite") {
        workspace.write(&format!("{name}/notes.txt"), MINE);
        run(name, "").expect(1).says(&["--overwrite"]);
        assert_eq!(run(name, "--overwrite").code, first.code, "{name}");
        assert_eq!(workspace.read(&format!("{name}/notes.txt")), MINE);
    }
}

#[test]
fn no_command_replaces_a_users_file_that_has_one_of_its_names() {
    let workspace = examples();
    for (at, words) in WRITERS.into_iter().chain(["man --out @"]).enumerate() {
        let has_no_option = ["keys authority", "deploy", "man"].iter().any(|command| words.starts_with(command));
        let options: &[&str] = if has_no_option { &[""] } else { &["", "--overwrite"] };
        spares_a_users_files(&workspace, &format!("{}{at}", &words[..3]), options, |folder, option| {
            workspace.run(&format!("{} {option}", words.replace('@', folder)))
        });
    }
}

#[test]
fn nor_does_an_agent_or_a_branch() {
    let workspace = examples();
    spares_a_users_files(&workspace, "agent", &["", "--overwrite"], |folder, option| {
        let (_centre, url) = workspace.start_centre("parts/centre.toml");
        let files = "parts/sectors/sector-1.mps parts/sectors/sector-2.mps";
        workspace.run(&format!("sector-agent {files} --centre {url} --out {folder} {option}"))
    });
    spares_a_users_files(&workspace, "branch", &["", "--overwrite"], |folder, option| {
        let (_centre, url) = workspace.start_centre("levels/centre.toml");
        let _grain = workspace.start(&format!("sector-agent levels/sectors/grain.mps --centre {url}"));
        let below = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let _others =
            workspace.start(&format!("sector-agent levels/sectors/coal.mps levels/sectors/cloth.mps --centre {below}"));
        workspace
            .run(&format!("centre levels/branches/heavy.toml --parent {url} --listen {below} --out {folder} {option}"))
    });
    workspace.write("notes.txt", MINE);
    workspace
        .run("sector-agent parts/sectors/sector-1.mps --centre 127.0.0.1:1 --audit notes.txt")
        .expect(1)
        .says(&["no audit log"]);
}

#[test]
fn what_replaces_a_result_leaves_nothing_of_it_and_spares_a_model_beside_it() {
    let workspace = examples();
    let finders = WRITERS
        .into_iter()
        .filter(|words| ["solve", "compare", "stages", "growth"].iter().any(|command| words.starts_with(command)));
    workspace.run("leontief tables/island.csv --out fresh").expect(0);
    workspace.run("import tables/island.csv --out out").expect(0);
    workspace.write("out/state/agent-notes/point-1", MINE);
    let mut kept = files_in(&workspace, "out");
    kept.remove("assumptions.csv");
    kept.extend(files_in(&workspace, "fresh"));
    for words in finders {
        assert_ne!(workspace.run(&format!("{} --overwrite", words.replace('@', "out"))).code, Some(1), "{words}");
        workspace.run("leontief tables/island.csv --out out --overwrite").expect(0);
        assert_eq!(Vec::from_iter(files_in(&workspace, "out").keys()), Vec::from_iter(kept.keys()), "{words}");
    }
    workspace.run("split two-plants/plants.lp --out levels --overwrite").expect(0);
    assert_eq!(files_in(&workspace, "levels"), files_in(&workspace, "parts"));
}

#[test]
fn an_input_is_never_replaced_even_if_the_command_once_wrote_it() {
    let workspace = examples();
    workspace.run("merge parts/centre.toml --out whole.mps").expect(0);
    workspace.run("import tables/island.csv --out economy").expect(0);
    workspace.write("economy/inputs.csv", workspace.read("tables/island.csv"));
    let before = files_in(&workspace, "");
    for words in [
        "merge whole.mps --out whole.mps",
        "import economy/inputs.csv --out economy",
        "split parts/centre.toml --out parts",
        "solve parts/sectors/sector-1.mps --quotas plan/quotas.csv --out plan",
    ] {
        workspace.run(&format!("{words} --overwrite")).expect(1).says(&["its own input"]);
        assert!(files_in(&workspace, "") == before, "{words}");
    }
}

#[test]
fn a_stored_folder_is_known_by_its_result_or_its_journal() {
    for workspace in ["tests/released/aa6c193", "tests/released/6b6b29c"].map(Workspace::with) {
        fs::remove_file(workspace.path("stopped-potential/result.json")).unwrap();
        for folder in ["finished", "stopped-potential", "policy"] {
            workspace.write(&format!("{folder}/weights.csv"), MINE);
            let words = format!("stages stages/one-good.toml --simultaneous --out {folder}");
            workspace.run(&words).expect(1).says(&["--overwrite"]);
            workspace.run(&format!("{words} --overwrite")).expect(0);
            let left = files_in(&workspace, folder);
            let is_stale =
                |file: &String| ["journal", "plan.csv", "policy.json"].contains(&&**file) || file.starts_with("state");
            assert!(
                left["weights.csv"] == MINE.as_bytes() && !left.keys().any(is_stale),
                "{folder}: {:?}",
                left.keys()
            );
        }
    }
}

#[test]
fn a_live_runs_folder_is_its_own_and_it_takes_no_other_runs_result() {
    let workspace = examples();
    let slow = workspace.start("solve parts/centre.toml --pace 1000 --json --out out");
    workspace.await_rounds("out", 1);
    workspace.run("leontief tables/island.csv --out out --overwrite").expect(1).says(&["another run is using"]);
    fs::remove_dir_all(workspace.path("out")).unwrap();
    workspace.run("solve three-sectors/economy.toml --out out").expect(0);
    slow.signal(rustix::process::Signal::TERM);
    assert_eq!(slow.end().expect(1).says(&["another run has used it since"]).stdout, "");
    assert_near(workspace.json("out/result.json")["objective"].clone(), 595.0);
}

#[test]
fn what_is_derived_from_a_private_file_is_private() {
    let workspace = examples();
    let mode = |name: &str| workspace.path(name).metadata().unwrap().permissions().mode() & 0o077;
    let restrict = |name: &str, mode| fs::set_permissions(workspace.path(name), Permissions::from_mode(mode)).unwrap();
    workspace.write("usual", "");
    assert!(mode("plan/plan.csv") == mode("usual") && mode("plan/journal") == 0 && mode("plan/state") == 0);
    // One of a model's files is enough, and so is a folder on the way to it.
    for file in
        ["parts/sectors/sector-2.mps", "levels/sectors/coal.mps", "three-sectors/factors.csv", "plan/result.json"]
    {
        restrict(file, 0o600);
    }
    ["tables", "growth", "stages", "india-frame", "india-1950", "two-plants"]
        .into_iter()
        .for_each(|folder| restrict(folder, 0o700));
    let reads_no_model = ["centre", "example", "certify", "keys", "deploy"];
    for (at, words) in
        WRITERS.iter().enumerate().filter(|(_, words)| !reads_no_model.iter().any(|command| words.starts_with(command)))
    {
        workspace.run(&words.replace('@', &at.to_string()));
        let files = files_in(&workspace, &at.to_string());
        assert!(!files.is_empty() && files.keys().all(|file| mode(&format!("{at}/{file}")) == 0), "{words}");
    }
    workspace.run("deploy slurm parts/centre.toml --out job").expect(0);
    assert!(["job/parties/sector-1", "job/parties/sector-1/sector-1.mps", "job/results/sector-1"].map(mode) == [0; 3]);

    let (_centre, url) = workspace.start_centre("parts/centre.toml");
    let _other = workspace.start(&format!("sector-agent parts/sectors/sector-2.mps --centre {url}"));
    workspace.run(&format!("sector-agent parts/sectors/sector-1.mps --centre {url} --out own")).expect(0);
    assert!(mode("own") == 0 && files_in(&workspace, "own").keys().all(|file| mode(&format!("own/{file}")) == 0));
}

#[test]
fn a_file_in_the_place_of_one_of_ours_is_the_users_but_an_edited_one_and_a_copy_are_ours() {
    let workspace = examples();
    let again = |folder: &str| workspace.run(&format!("solve parts/centre.toml --out {folder} --overwrite"));
    assert!(
        std::process::Command::new("cp")
            .arg("-r")
            .args(["plan", "copy"].map(|name| workspace.path(name)))
            .status()
            .unwrap()
            .success()
    );
    workspace.edit("copy/prices.csv", "timber", "wood");
    again("copy").expect(0);
    fs::remove_file(workspace.path("plan/history.csv")).unwrap();
    workspace.write("plan/history.csv", MINE);
    again("plan").expect(1).says(&["history.csv", "not this command's own"]);
    assert_eq!(workspace.read("plan/history.csv"), MINE);
}
