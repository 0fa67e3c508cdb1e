//! `solve` runs its agents and branches as copies of this executable.

use std::process::Command;
use std::sync::Arc;

use counterplan_engine::Launcher;
use counterplan_engine::launch::Role;
use counterplan_engine::model::formats::model_folder::file_stem;

use crate::arguments::{LogFormat, VARIABLE_PREFIX};

pub fn processes(format: LogFormat) -> Launcher {
    Launcher::Processes(Arc::new(move |role, url| {
        let mut command = Command::new(std::env::current_exe()?);
        match role {
            Role::Agent => command.args(["sector-agent", "--centre", url]),
            Role::Branch(name) => command.args(["centre", &file_stem(name), "--parent", url]),
        };
        command.args([
            "--launched",
            "--quiet",
            "--log-format",
            if format == LogFormat::Json { "json" } else { "text" },
        ]);
        // They hold the options of `solve`.
        for (variable, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(VARIABLE_PREFIX))
        {
            command.env_remove(variable);
        }
        Ok(command)
    }))
}
