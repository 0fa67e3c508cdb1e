//! A Slurm batch script: the centre and the branches on the job's first node, and a job step for each agent.

use counterplan_model::Result;
use counterplan_model::formats::output::{OutputFolder, of_text};

use crate::parties::{Deployment, GRACE_SECONDS, Places, RESTARTS, quoted};

const TEMPLATE: &str = include_str!("../template.sbatch");
const SCRIPT: &str = "counterplan.sbatch";

/// Returns what the user does next.
pub fn write(deployment: &Deployment, folder: &OutputFolder) -> Result<String> {
    deployment.lay_out(folder)?;
    let agents = deployment.parties.iter().filter(|party| !party.listens()).count();
    // The centre is run last, in the foreground.
    let lines: String = (1..deployment.parties.len()).chain([0]).map(|party| line(deployment, party)).collect();
    // Users' names come last and in one piece, so that nothing in them is taken for a gap to fill.
    let head = TEMPLATE
        .replace("@TASKS@", &agents.to_string())
        .replace("@GRACE@", &GRACE_SECONDS.to_string())
        .replace("@RESTARTS@", &RESTARTS.to_string());
    folder.write(SCRIPT, of_text(&format!("{head}\n{lines}")))?;
    Ok(format!("cd {} && sbatch {SCRIPT}", quoted(&folder.path().to_string_lossy())))
}

/// The parties that listen have the ports from `$port` on.
fn line(deployment: &Deployment, number: usize) -> String {
    let party = &deployment.parties[number];
    let port = |number: usize| {
        format!("$((port + {}))", deployment.parties[..number].iter().filter(|party| party.listens()).count())
    };
    let [inputs, results] = party.folders();
    let arguments =
        deployment.arguments(party, party.file_names(), &Places { model: &inputs, keys: &inputs, out: &results });
    let addresses = party.addresses(&port(number), |parent| format!("$centre_host:{}", port(parent)));
    let metrics = deployment.metrics_of(party).map(|metrics| format!("--metrics={metrics}"));
    let addresses = addresses.into_iter().map(|[option, address]| format!("{option} \"{address}\""));
    let words = arguments.iter().chain(&metrics).map(|word| quoted(word)).chain(addresses);
    let start = match party.parent {
        None => "run_centre",
        Some(_) if party.listens() => "start_branch",
        Some(_) => "start_agent",
    };
    format!("{start} {}\n", words.collect::<Vec<_>>().join(" "))
}
