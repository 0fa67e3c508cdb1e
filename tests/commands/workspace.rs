//! A scratch folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

use counterplan_shared::formats::read_lp;
use counterplan_shared::formats::table::Table;
use counterplan_shared::solver::{Optimum, solve_once};
use serde_json::Value;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Workspace(tempfile::TempDir);

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A process that is killed if the test fails.
pub struct Running {
    pub child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Workspace {
    /// Starts with a copy of the files in a folder of the repository.
    pub fn with(folder: &str) -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        for entry in Path::new("..").join(folder).read_dir().unwrap().flatten().filter(|entry| entry.path().is_file()) {
            fs::copy(entry.path(), workspace.0.path().join(entry.file_name())).unwrap();
        }
        workspace
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old), "{name} has no {old}");
        self.write(name, self.read(name).replace(old, new));
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// A column of a result table, by the cells of the `keys` columns with spaces between.
    pub fn figures(&self, name: &str, keys: &[&str], column: &str) -> BTreeMap<String, f64> {
        let table = Table::read_result(&self.path(name), column).unwrap();
        let key = |row: &counterplan_shared::formats::table::Row| {
            keys.iter().map(|key| row.name(table.column(key).unwrap())).collect::<Vec<_>>().join(" ")
        };
        table
            .rows
            .iter()
            .filter_map(|row| Some((key(row), table.number(row, table.column(column).unwrap()).unwrap()?)))
            .collect()
    }

    /// HiGHS's optimum of what `merge` writes.
    pub fn merged_optimum(&self, model: &str) -> f64 {
        self.run(&format!("merge {model} --out merged.mps --overwrite")).expect(0);
        match solve_once(&read_lp(&self.path("merged.mps")).unwrap()).unwrap() {
            Optimum::Found { value, .. } => value,
            other => panic!("the merged model is {other:?}"),
        }
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_counterplan"));
        command.args(words.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, words: &str) -> Ended {
        let output = self.command(words).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ended { code: output.status.code(), stdout, stderr }
    }

    pub fn start(&self, words: &str) -> Running {
        let mut child = self.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Running { stderr: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// Starts a centre on a free port, and returns its address too.
    pub fn start_centre(&self, words: &str) -> (Running, String) {
        let mut centre = self.start(&format!("centre {words} --listen 127.0.0.1:0"));
        let line = centre.await_line("listening on");
        let url = line.split_whitespace().find(|word| word.starts_with("http://")).unwrap().to_owned();
        (centre, url)
    }

    pub fn await_rounds(&self, folder: &str, rounds: usize) {
        eventually("the rounds go on", || {
            fs::read_to_string(self.path(folder).join("rounds.jsonl")).is_ok_and(|log| log.lines().count() >= rounds)
        });
    }
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

impl Ended {
    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no `{word}` in:\n{}", self.stderr));
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl Running {
    pub fn await_line(&mut self, words: &str) -> String {
        (&mut self.stderr)
            .lines()
            .map(Result::unwrap)
            .find(|line| line.contains(words))
            .unwrap_or_else(|| panic!("it ended without saying `{words}`"))
    }

    pub fn end(mut self) -> Ended {
        eventually("the process ends", || self.child.try_wait().unwrap().is_some());
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.stderr.read_to_string(&mut stderr).unwrap();
        Ended { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[track_caller]
pub fn assert_near(found: impl Into<Value>, expected: f64) {
    let found = found.into().as_f64().unwrap();
    assert!((found - expected).abs() <= 1e-6 * expected.abs().max(1.0), "{found} is not {expected}");
}
