//! `deploy`.

use std::path::PathBuf;

use counterplan_deploy::{Authority, Deployment, TOKEN_FILE, compose, kubernetes, slurm};
use counterplan_engine::model::InputError;
use counterplan_engine::model::formats::model_folder::Outline;
use counterplan_engine::model::formats::output::{Inputs, OutputFolder};
use counterplan_engine::model::outcome::Method;
use counterplan_engine::model::packing::into_agents;
use counterplan_engine::model::wording::count;
use counterplan_engine::open;

use super::{Exit, SUCCESS};
use crate::arguments::{Deploy, PlatformChoice, wrong_usage};

pub fn deploy(arguments: Deploy) -> Exit {
    let Deploy { platform, centre_file, out, agents, image, metrics, insecure, validity, terms } = arguments;
    if terms.method.and_then(|choice| choice.method()) == Some(Method::Approximation) {
        wrong_usage("the approximation method needs an official plan, which deploy does not pass on");
    }
    let inputs = Inputs::default();
    let top = inputs.during(|| open::outline(&centre_file))?;
    let files = top.sector_files()?;
    if out.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(InputError::new(&out, "this folder is not empty").hint("choose another --out").into());
    }
    let wait = Vec::from_iter(terms.wait.map(|seconds| format!("--wait={seconds}")));
    let mut deployment = Deployment::new(image, Authority::new(validity.days)?, centre_file, terms.words())?;
    // Under Kubernetes only the port counts, and the whole cluster can reach it.
    let is_local = platform != PlatformChoice::Kubernetes && metrics.is_some_and(|address| address.ip().is_loopback());
    metrics.into_iter().for_each(|address| deployment.serve_metrics(address, !is_local && !insecure));
    // Whoever deploys has all the models, and so consents for all their owners.
    let for_agent =
        [&wait[..], &[format!("--methods={}", Method::ALL.map(|method| method.to_string()).join(","))]].concat();
    // Each level with its party's number.
    let (mut levels, mut number): (Vec<(&Outline, usize)>, _) = (vec![(&top, 0)], 0);
    while let Some((level, party)) = levels.pop() {
        let sectors: Vec<_> = level.sectors.iter().map(|name| (name.clone(), files[name.as_str()].clone())).collect();
        let size = |(_, file): &(String, PathBuf)| file.metadata().map_or(0, |file| file.len() as usize);
        for hosted in into_agents(sectors, agents.into(), files.len(), size) {
            deployment.add_agent(party, hosted, for_agent.clone())?;
            number += 1;
        }
        for branch in &level.branches {
            levels.push((branch, deployment.add_branch(party, &branch.name, branch.file.clone(), wait.clone())?));
        }
    }
    let folder = OutputFolder::lock(&out, "deploy", &inputs)?;
    let next = match platform {
        PlatformChoice::Compose => compose::write(&deployment, &folder)?,
        PlatformChoice::Kubernetes => kubernetes::write(&deployment, &folder)?,
        PlatformChoice::Slurm => slurm::write(&deployment, &folder)?,
    };
    folder.disown()?;
    let branches =
        if top.branches.is_empty() { String::new() } else { format!(", {}", count(top.all().len() - 1, "branch")) };
    tracing::info!("wrote a centre{branches} and {} with their keys; to start them: {next}", count(number, "agent"));
    if metrics.is_some() && !is_local && !insecure {
        tracing::info!("the metrics need the bearer token in `{TOKEN_FILE}`, which lies beside the centre's key");
    }
    Ok(SUCCESS)
}
