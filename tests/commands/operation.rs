//! Faults that show only in operation: copied folders, small machines, full disks and supervisors.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::waiting::eventually;
use crate::workspace::{ENDLESS, Ended, Running, Workspace};

const OTHERS: &str = "sector-agent sectors/grain.mps sectors/cloth.mps --out out/others";
const COAL: &str = "sector-agent sectors/coal.mps --out out/coal";

fn three_sectors() -> Workspace {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    workspace
}

/// Runs the command under the shell's `ulimit`.
fn limited(workspace: &Workspace, limit: &str, words: &str) -> Ended {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!(r#"ulimit {limit}; exec "$0" {words}"#), env!("CARGO_BIN_EXE_counterplan")]);
    Ended::of(shell.current_dir(workspace.path("")))
}

#[test]
fn a_copy_of_an_agents_folder_displaces_nobody_for_ever() {
    let workspace = three_sectors();
    let (centre, url) = workspace.start_centre(&format!("centre.toml {ENDLESS}"));
    let [_others, mut coal] = [OTHERS, COAL].map(|words| workspace.start(&format!("{words} --centre {url}")));
    workspace.await_rounds("out", 5);
    let tag = workspace.read("out/coal/state/agent/agent.toml");
    workspace.write("copy/state/agent/agent.toml", &tag);
    let copy = format!("sector-agent sectors/coal.mps --out copy --centre {url}");
    workspace.run(&copy).expect(1).says(&["already has an agent"]);
    assert!(!coal.has_ended());

    // A clone of the whole disk has the very same token.
    let inode = std::os::unix::fs::MetadataExt::ino(&workspace.path("out/coal/state/agent").metadata().unwrap());
    let token = tag.lines().find_map(|line| line.strip_prefix("instance = ")).unwrap().trim_matches('"');
    std::thread::scope(|scope| {
        scope.spawn(|| crate::trust::act_as(&workspace, "coal", &url, &format!("{token}-{inode}")));
        coal.end().expect(1).says(&["has taken over"]);
        drop(centre);
    });
}

#[test]
fn the_lock_is_on_the_record_of_the_folders_files() {
    let workspace = three_sectors();
    workspace.write("out/.counterplan-result", "");
    let held = File::options().write(true).open(workspace.path("out/.counterplan-result")).unwrap();
    held.lock().unwrap();
    workspace.run("solve economy.toml --out out").expect(1).says(&["another run is using"]);
    drop(held);
    workspace.run("solve economy.toml --out out").expect(0);
}

#[test]
fn solve_needs_no_temporary_folder() {
    let workspace = three_sectors();
    Ended::of(workspace.command("solve economy.toml --agents 2").env("TMPDIR", workspace.path("none"))).expect(0);
}

#[test]
fn one_agents_full_disk_leaves_the_others_their_result_and_tells_them_no_path() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("split economy.toml --out .").expect(0);
    let files = workspace.path("sectors").read_dir().unwrap().map(|file| file.unwrap().path().display().to_string());
    let files = Vec::from_iter(files);
    let agents = [("secret", &files[..8]), ("others", &files[8..])];
    let words = |url: &str| {
        agents.map(|(name, files)| format!("sector-agent {} --out out/{name} --centre {url}", files.join(" ")))
    };
    let (centre, url) = workspace.start_centre("centre.toml --method proposals --wait 10 --out out --json");
    let others = workspace.start(&words(&url)[1]);
    let full = limited(&workspace, "-f 4", &words(&url)[0]).expect(5);
    full.says(&["the run goes on, but a restart", "out/secret/plan.csv: cannot be written"]);
    let (centre, others) = (centre.end().expect(5).says(&["it cannot store its plan"]), others.end().expect(5));
    assert!(centre.json()["objective"].is_f64() && workspace.path("out/others/plan.csv").exists());
    assert!(![centre.stderr, centre.stdout, others.stderr].concat().contains("secret"));

    let (centre, url) = workspace.start_centre("centre.toml --out out --resume");
    let agents = words(&url).map(|words| workspace.start(&words));
    agents.into_iter().chain([centre]).for_each(|process| drop(process.end().expect(0)));
    workspace.run("check centre.toml out").expect(0);
}

#[test]
fn a_supervised_run_does_not_repeat_its_result_for_a_changed_model() {
    for limit in ["", "--max-rounds 1", "--pace 1 --time-limit 3"] {
        let workspace = three_sectors();
        let all = || {
            let (centre, url) = workspace.start_centre(&format!("centre.toml --out out --supervised {limit}"));
            let [others, coal] =
                [OTHERS, COAL].map(|words| workspace.start(&format!("{words} --supervised --centre {url}")));
            [centre, coal, others].map(Running::end)
        };
        all().into_iter().for_each(|ended| drop(ended.expect(0)));
        workspace.edit("sectors/coal.mps", "RHS\n", "RHS\n rhs objective 1\n");
        let [centre, coal, _] = all();
        centre.expect(1).says(&["the model of coal has changed"]);
        coal.expect(1).says(&["has changed since"]);
    }
}

#[test]
fn the_metrics_count_a_lost_sector_below_a_branch() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write("branches.csv", "sector,branch\ncoal,heavy\ncloth,heavy\n");
    workspace.run("split economy.toml --branches branches.csv --out .").expect(0);
    let mut centre = workspace.start("centre centre.toml --pace 1 --metrics [::]:0 --insecure --listen 127.0.0.1:0");
    let port = centre.await_line("metrics are at").rsplit(':').next().unwrap().replace("/metrics", "");
    let url =
        centre.await_line("listening on").split_whitespace().find(|word| word.starts_with("http")).unwrap().to_owned();
    let (_branch, below) = workspace.start_centre(&format!("branches/heavy.toml --parent {url}"));
    let start =
        |(name, url): (&str, &String)| workspace.start(&format!("sector-agent sectors/{name}.mps --centre {url}"));
    let [_grain, _cloth, coal] = [("grain", &url), ("cloth", &below), ("coal", &below)].map(start);
    let shows = |lines: [&str; 3]| {
        let (mut page, mut stream) = (String::new(), TcpStream::connect(format!("127.0.0.1:{port}")).unwrap());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").and_then(|()| stream.read_to_string(&mut page)).unwrap();
        lines.iter().all(|line| page.contains(&format!("counterplan_{line}\n")))
    };
    eventually("all are there", || shows(["sectors 3", "sectors_present 3", "agents_lost_total 0"]));
    drop(coal);
    eventually("one is lost", || shows(["sectors 3", "sectors_present 2", "agents_lost_total 1"]));
}
