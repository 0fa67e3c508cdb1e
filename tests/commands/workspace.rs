//! A scratch folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};

use crate::oracle::solve_once;
use counterplan_model::formats::read_lp;
use counterplan_model::formats::table::Table;
use counterplan_model::lp::Verdict;
use rustix::io::ioctl_fionread;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::waiting::while_it_progresses;

/// Runs until it is stopped.
pub const ENDLESS: &str = "--method fictitious-play --gap 0 --max-rounds 1000000000 --out out";
/// A separate agent then serves every method.
pub const CONSENT: &str = "--methods potential,approximation,fictitious-play";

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
    /// Where a quiet run shows its progress.
    rounds: PathBuf,
}

impl Workspace {
    /// Starts with a copy of a folder of the repository.
    pub fn with(folder: &str) -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        copy_folder(&Path::new("..").join(folder), workspace.0.path());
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
        let key = |row: &counterplan_model::formats::table::Row| {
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
        let lp = read_lp(&self.path("merged.mps")).unwrap();
        match solve_once(&lp).unwrap() {
            Verdict::Optimal { levels, .. } => lp.value(&levels),
            other => panic!("the merged model is {other:?}"),
        }
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_counterplan"));
        command.args(words.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, words: &str) -> Ended {
        Ended::of(&mut self.command(words))
    }

    pub fn start(&self, words: &str) -> Running {
        let mut child = self.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Running { stderr: BufReader::new(child.stderr.take().unwrap()), child, rounds: self.path("out/rounds.jsonl") }
    }

    /// Starts a centre on a free port, and returns its address too.
    pub fn start_centre(&self, words: &str) -> (Running, String) {
        let mut centre = self.start(&format!("centre {words} --listen 127.0.0.1:0"));
        let line = centre.await_line("listening on");
        let url = line.split_whitespace().find(|word| word.starts_with("http")).unwrap().to_owned();
        (centre, url)
    }

    pub fn await_rounds(&self, folder: &str, rounds: usize) {
        while_it_progresses("the rounds go on", || self.rounds(folder) as u64, || self.rounds(folder) >= rounds);
    }

    pub fn rounds(&self, folder: &str) -> usize {
        fs::read_to_string(self.path(folder).join("rounds.jsonl")).map_or(0, |log| log.lines().count())
    }

    /// The log has each of the result's rounds once.
    #[track_caller]
    pub fn assert_rounds_are_whole(&self, folder: &str) {
        let log = self.read(&format!("{folder}/rounds.jsonl"));
        let numbers = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["round"].as_u64().unwrap());
        assert!(numbers.eq(1..=self.json(&format!("{folder}/result.json"))["rounds"].as_u64().unwrap()));
    }
}

/// The example of that name, split into its owners' files.
pub fn two_plants() -> Workspace {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    workspace
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().flatten() {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }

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
    pub fn signal(&self, which: Signal) {
        signal(self.child.id() as i32, which);
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn await_line(&mut self, words: &str) -> String {
        (&mut self.stderr)
            .lines()
            .map(Result::unwrap)
            .find(|line| line.contains(words))
            .unwrap_or_else(|| panic!("it ended without saying `{words}`"))
    }

    pub fn end(mut self) -> Ended {
        let Self { child, stderr, rounds } = &mut self;
        let written = || ioctl_fionread(stderr.get_ref()).unwrap() + rounds.metadata().map_or(0, |log| log.len());
        while_it_progresses("the process ends", written, || child.try_wait().unwrap().is_some());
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

pub fn children(parent: &Running) -> Vec<i32> {
    children_of(parent.child.id() as i32)
}

pub fn descendants(parent: i32) -> Vec<i32> {
    children_of(parent).into_iter().flat_map(|child| [vec![child], descendants(child)].concat()).collect()
}

fn children_of(parent: i32) -> Vec<i32> {
    let processes =
        fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    processes.filter(|&process| live_parent(process) == Some(parent as u32)).collect()
}

/// The parent of a process that has not ended.
pub fn live_parent(process: i32) -> Option<u32> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|&state| state != "Z").and(fields.next()?.parse().ok())
}

pub fn signal(process: i32, signal: Signal) {
    kill_process(Pid::from_raw(process).unwrap(), signal).unwrap();
}
