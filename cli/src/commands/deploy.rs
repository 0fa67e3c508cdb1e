//! `certify` and `deploy`.

use std::path::PathBuf;

use counterplan_deploy::{Authority, Deployment, Platform};
use counterplan_engine::model::formats::model_folder::{BRANCHES_FOLDER, Outline, SECTORS_FOLDER, file_stem};
use counterplan_engine::model::formats::output::refuse_to_replace;
use counterplan_engine::model::formats::tree::folders_below;
use counterplan_engine::model::packing::into_agents;
use counterplan_engine::model::wording::{count, list};
use counterplan_engine::model::{CENTRE, InputError};
use counterplan_engine::network::KEY_FILE;
use counterplan_engine::open;

use super::{Exit, SUCCESS};
use crate::arguments::{self, Certify, Deploy, PlatformChoice, Validity, wrong_usage};

pub fn certify(arguments: Certify) -> Exit {
    let Certify { centre_file, out, host, branch_host, agent, validity, overwrite } = arguments;
    let (top, authority) = (open::outline(&centre_file)?, authority(&validity)?);
    let sectors: Vec<&str> = top.all().into_iter().flat_map(|level| &level.sectors).map(String::as_str).collect();
    let branches: Vec<&str> = top.all().into_iter().skip(1).map(|level| level.name.as_str()).collect();
    let known =
        |noun: &str, name: &str, names: &[&str]| match names.contains(&name) {
            true => Ok(name.to_owned()),
            false => Err(InputError::new(&centre_file, format!("there is no {noun} `{name}`"))
                .suggest(name, names.iter().copied())),
        };
    let mut hosts = Vec::new();
    for given in &branch_host {
        let Some((branch, host)) =
            given.rsplit_once('=').and_then(|(branch, host)| Some((branch, arguments::host(host).ok()?)))
        else {
            wrong_usage("--branch-host takes a branch and its host, such as heavy=heavy.example.org");
        };
        hosts.push((known("branch", branch, &branches)?, host));
    }

    let folder = |kind: &str, name: &str| out.join(kind).join(file_stem(name));
    let mut issued = vec![(out.join(CENTRE), authority.for_centre(&host)?)];
    for &name in &sectors {
        issued.push((folder(SECTORS_FOLDER, name), authority.for_agent(name, &[name.to_owned()])?));
    }
    for &name in &branches {
        let own: Vec<String> =
            hosts.iter().filter(|(branch, _)| branch == name).map(|(_, host)| host.clone()).collect();
        issued.push((folder(BRANCHES_FOLDER, name), authority.for_branch(name, &own)?));
    }
    for given in &agent {
        let Some((name, hosted)) = given.split_once('=').filter(|(name, _)| !name.is_empty()) else {
            wrong_usage("--agent takes a name and its sectors, such as north=coal,steel");
        };
        let hosted: Vec<String> =
            hosted.split(',').map(|sector| known("sector", sector.trim(), &sectors)).collect::<Result<_, _>>()?;
        issued.push((folder("agents", name), authority.for_agent(name, &hosted)?));
    }
    refuse_to_replace(&Vec::from_iter(issued.iter().map(|(folder, _)| folder.as_path())), overwrite)?;
    issued.iter().try_for_each(|(folder, credentials)| credentials.write(folder))?;
    let is_stale = |folder: &PathBuf| folder.join(KEY_FILE).exists() && issued.iter().all(|(own, _)| own != folder);
    let stale = list(folders_below(&out).into_iter().filter(is_stale).map(|folder| folder.display().to_string()));
    if !stale.is_empty() {
        tracing::warn!("these come from another authority, and do not work with the new ones: {stale}");
    }
    let (centre, others) = (issued[0].0.display(), count(issued.len() - 1, "more folder"));
    tracing::info!("wrote {centre} and {others}; give each party its own alone, for --tls");
    Ok(SUCCESS)
}

pub fn deploy(arguments: Deploy) -> Exit {
    let Deploy { platform, centre_file, out, agents, image, validity, terms } = arguments;
    if terms.method.and_then(|choice| choice.method())
        == Some(counterplan_engine::model::outcome::Method::Approximation)
    {
        wrong_usage("the approximation method needs an official plan, which deploy does not pass on");
    }
    let top = open::outline(&centre_file)?;
    let files = top.sector_files()?;
    if out.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(InputError::new(&out, "this folder is not empty").hint("choose another --out").into());
    }
    let wait = Vec::from_iter(terms.wait.map(|seconds| format!("--wait={seconds}")));
    let mut deployment = Deployment::new(image, authority(&validity)?, centre_file, terms.words())?;
    // Each level with its party's number.
    let (mut levels, mut number): (Vec<(&Outline, usize)>, _) = (vec![(&top, 0)], 0);
    while let Some((level, party)) = levels.pop() {
        let sectors: Vec<_> = level.sectors.iter().map(|name| (name.clone(), files[name.as_str()].clone())).collect();
        let size = |(_, file): &(String, PathBuf)| file.metadata().map_or(0, |file| file.len() as usize);
        for hosted in into_agents(sectors, agents.into(), files.len(), size) {
            deployment.add_agent(party, hosted, &wait)?;
            number += 1;
        }
        for branch in &level.branches {
            levels.push((branch, deployment.add_branch(party, &branch.name, branch.file.clone(), &wait)?));
        }
    }
    let platform = match platform {
        PlatformChoice::Compose => Platform::Compose,
        PlatformChoice::Kubernetes => Platform::Kubernetes,
        PlatformChoice::Slurm => Platform::Slurm,
    };
    let next = platform.write(&deployment, &out)?;
    let branches =
        if top.branches.is_empty() { String::new() } else { format!(", {}", count(top.all().len() - 1, "branch")) };
    tracing::info!("wrote a centre{branches} and {} with their keys; to start them: {next}", count(number, "agent"));
    Ok(SUCCESS)
}

fn authority(validity: &Validity) -> anyhow::Result<Authority> {
    Ok(Authority::new(&format!("Counterplan {}", uuid::Uuid::new_v4()), validity.days)?)
}
