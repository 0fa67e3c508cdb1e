//! A Slurm batch script: the centre on the job's first node, and a job step for each agent.

use std::io::Write;
use std::path::Path;

use counterplan_shared::InputError;
use counterplan_shared::formats::output::write_file;

use crate::parties::{Deployment, GRACE_SECONDS, Party, Places, RESTARTS, quoted};

const TEMPLATE: &str = include_str!("../template.sbatch");
const SCRIPT: &str = "counterplan.sbatch";

pub(crate) fn write(deployment: &Deployment, folder: &Path) -> Result<String, InputError> {
    deployment.lay_out(folder)?;
    let (centre, agents) = deployment.parties.split_at(1);
    let lines = |start: &str, parties: &[Party]| {
        parties.iter().map(|party| format!("{start} {}", words(party))).collect::<Vec<_>>().join("\n")
    };
    // Users' names come last and in one piece, so that nothing in them is taken for a gap to fill.
    let head = TEMPLATE
        .replace("@TASKS@", &agents.len().to_string())
        .replace("@GRACE@", &GRACE_SECONDS.to_string())
        .replace("@RESTARTS@", &RESTARTS.to_string());
    let script = format!("{head}\n{}\n{}\n", lines("start_agent", agents), lines("run_centre", centre));
    write_file(&folder.join(SCRIPT), |out| out.write_all(script.as_bytes()))?;
    Ok(format!("cd {} && sbatch {SCRIPT}", quoted(&folder.to_string_lossy())))
}

fn words(party: &Party) -> String {
    let [inputs, results] = party.folders();
    let arguments = party.arguments(party.file_names(), &Places { model: &inputs, keys: &inputs, out: &results });
    let [option, address] = party.address("$centre_host", "$port");
    let words: Vec<String> = arguments.iter().map(|word| quoted(word)).collect();
    format!("{} {option} \"{address}\"", words.join(" "))
}
