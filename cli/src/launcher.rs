//! `solve` runs its agents and branches as copies of this executable.

use std::ffi::OsString;
use std::process::Command;
use std::sync::Arc;

use counterplan_engine::Launcher;
use counterplan_engine::launch::Role;
use counterplan_engine::model::formats::model_folder::file_stem;

use crate::arguments::{LogFormat, VARIABLE_PREFIX};

/// `before` is the program, with its first arguments, that runs the command, if this executable is not it.
pub fn processes(before: Vec<OsString>, format: LogFormat, threads: Option<usize>) -> Launcher {
    Launcher::Processes(Arc::new(move |role, url| {
        let mut command = Command::new(before.first().map_or_else(std::env::current_exe, |own| Ok(own.into()))?);
        command.args(before.iter().skip(1));
        match role {
            Role::Agent => command.args(["sector-agent", "--centre", url]),
            Role::Branch(name) => command.args(["centre", &file_stem(name), "--parent", url]),
        };
        let format = if format == LogFormat::Json { "json" } else { "text" };
        command.args(["--launched", "--quiet", "--log-format", format]);
        // Unlike --threads, this starts no thread that is not needed.
        command.envs(threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string())));
        // They hold the options of `solve`.
        for (variable, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(VARIABLE_PREFIX))
        {
            command.env_remove(variable);
        }
        Ok(command)
    }))
}
