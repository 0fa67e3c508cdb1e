//! Agents and centres are killed at seeded moments, and started again as a supervisor would.

use std::net::TcpListener;
use std::time::Duration;

use fastrand::Rng;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::waiting::eventually;
use crate::workspace::{CONSENT, Running, Workspace, descendants, live_parent};

const KILLS: usize = 4;

struct Trial {
    workspace: Workspace,
    terms: &'static str,
    undisturbed: Value,
    random: Rng,
    /// Kills that came before the result was written.
    hits: usize,
}

impl Trial {
    /// Waits for a random round, and then a random part of one. Tells whether the run is still on.
    fn await_moment(&mut self) -> bool {
        let rounds = self.undisturbed["rounds"].as_u64().unwrap() as usize;
        let round = self.workspace.rounds("out") + self.random.usize(..=rounds / 3);
        let is_over = || self.workspace.path("out/result.json").exists();
        while self.workspace.rounds("out") < round && !is_over() {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_micros(self.random.u64(..3_000)));
        self.hits += usize::from(!is_over());
        !is_over()
    }

    fn by_solve(&mut self) {
        let words = format!("solve parts/centre.toml --agents 3 --out out --resume --quiet {}", self.terms);
        let (mut solve, mut seen) = (self.workspace.start(&words), Vec::new());
        for _ in 0..KILLS {
            if !self.await_moment() {
                break;
            }
            let agents = descendants(solve.child.id() as i32);
            match agents.get(self.random.usize(..agents.len() + 2)) {
                Some(&agent) => drop(kill_process(Pid::from_raw(agent).unwrap(), Signal::KILL)),
                None => {
                    drop(solve);
                    solve = self.workspace.start(&words);
                }
            }
            seen.extend(agents);
        }
        seen.extend(descendants(solve.child.id() as i32));
        solve.end().expect(self.code());
        eventually("no agent is left", || seen.iter().all(|&agent| live_parent(agent).is_none()));
    }

    fn by_hand(&mut self, host: &str) {
        let address = TcpListener::bind((host, 0)).unwrap().local_addr().unwrap();
        let mut files: Vec<_> =
            self.workspace.path("parts/sectors").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        let agent = |number: usize| {
            let files: Vec<_> = files.iter().skip(number).step_by(3).map(|file| file.to_str().unwrap()).collect();
            format!(
                "sector-agent {} --centre {address} --out out/{number} --wait 20 --quiet {CONSENT}",
                files.join(" ")
            )
        };
        let centre = format!("centre parts/centre.toml --listen {address} --out out --resume --quiet {}", self.terms);
        let commands = [agent(0), agent(1), agent(2), centre];
        let mut processes: Vec<Running> = commands.iter().map(|words| self.workspace.start(words)).collect();
        let mut late = Vec::new();
        for _ in 0..KILLS {
            if !self.await_moment() {
                break;
            }
            let victim = self.random.usize(..5).min(3);
            let _ = processes[victim].child.kill();
            eventually("it is dead", || processes[victim].has_ended());
            processes[victim] = self.workspace.start(&commands[victim]);
            late.push(victim);
        }
        processes.pop().unwrap().end().expect(self.code());
        for (number, agent) in processes.into_iter().enumerate() {
            // One that was killed after it had stored its plan may find the run over.
            let ended = agent.end();
            if !(late.contains(&number) && ended.code == Some(1) && !ended.stderr.contains("refuses")) {
                ended.expect(self.code());
            }
        }
    }

    fn code(&self) -> i32 {
        if self.undisturbed["status"] == "optimal" { 0 } else { 5 }
    }
}

/// `host` is a loopback address of this test's own, so that no other takes the port while the centre is down.
fn survives(example: &str, terms: &'static str, tolerance: f64, host: &str) {
    let workspace = Workspace::with(example);
    workspace.run("split economy.toml --out parts").expect(0);
    let undisturbed = workspace.run(&format!("solve parts/centre.toml --json {terms}")).json();
    let mut trial = Trial { workspace, terms, undisturbed, random: Rng::new(), hits: 0 };
    let runs = std::env::var("COUNTERPLAN_FAULT_RUNS").map_or(4, |runs| runs.parse().unwrap());
    for seed in 0..runs {
        trial.random = Rng::with_seed(seed);
        let _ = std::fs::remove_dir_all(trial.workspace.path("out"));
        if seed % 2 == 0 || terms.contains("--branches") {
            trial.by_solve()
        } else {
            trial.by_hand(host)
        }
        let (result, undisturbed) = (trial.workspace.json("out/result.json"), &trial.undisturbed);
        let [found, expected] = [&result, undisturbed].map(|result| result["objective"].as_f64().unwrap());
        assert_eq!(
            (&result["status"], &result["method"]),
            (&undisturbed["status"], &undisturbed["method"]),
            "seed {seed}"
        );
        assert!((found - expected).abs() <= tolerance * expected.abs(), "seed {seed}: {found} is not {expected}");
        trial.workspace.assert_rounds_are_whole("out");
        trial.workspace.run("check parts/centre.toml out").expect(0);
    }
    println!("{terms}: {} kills in {runs} runs", trial.hits);
    assert!(trial.hits as u64 >= runs);
}

#[test]
fn proposals_end_as_if_undisturbed() {
    survives("examples/india-1950", "--method proposals", 1e-6, "127.0.5.1");
}

#[test]
fn potential_ends_as_if_undisturbed() {
    survives("examples/india-1950", "--method potential", 1e-6, "127.0.5.2");
}

#[test]
fn fictitious_play_ends_as_if_undisturbed() {
    survives("examples/three-sectors", "--method fictitious-play --max-rounds 1500", 1e-9, "127.0.5.3");
}

#[test]
fn three_levels_end_as_if_undisturbed() {
    survives("examples/india-1950", "--method potential --branches branches.csv", 1e-6, "");
}

#[test]
#[ignore = "takes minutes; `make test-long` runs it"]
fn three_levels_of_proposals_end_as_if_undisturbed() {
    survives("examples/india-1950", "--method proposals --branches branches.csv", 1e-6, "");
}
