//! `certify` and `deploy`.

use std::path::PathBuf;
use std::process::ExitCode;

use counterplan_deploy::{Authority, Deployment, Platform};
use counterplan_shared::InputError;
use counterplan_shared::divided::CENTRE;
use counterplan_shared::formats::model_folder::{SECTORS_FOLDER, file_stem, sector_files};
use counterplan_shared::formats::output::refuse_to_replace;
use counterplan_shared::wording::count;

use super::Exit;
use crate::arguments::{Certify, Deploy, PlatformChoice, Validity, wrong_usage};
use crate::fleet::balance;
use crate::model::open_centre;

pub fn certify(arguments: Certify) -> Exit {
    let Certify { centre_file, out, host, agent, validity, overwrite } = arguments;
    let centre = open_centre(&centre_file)?;
    let folder = |kind: &str, name: &str| out.join(kind).join(file_stem(name));
    let mut agents: Vec<_> =
        centre.sectors.iter().map(|name| (folder(SECTORS_FOLDER, name), name.as_str(), vec![name.clone()])).collect();
    for given in &agent {
        let Some((name, sectors)) = given.split_once('=').filter(|(name, _)| !name.is_empty()) else {
            wrong_usage("--agent takes a name and its sectors, such as north=coal,steel");
        };
        let sectors: Vec<String> = sectors.split(',').map(|sector| sector.trim().to_owned()).collect();
        if let Some(unknown) = sectors.iter().find(|sector| !centre.sectors.contains(sector)) {
            let error = InputError::new(&centre_file, format!("there is no sector `{unknown}`"));
            return Err(error.suggest(unknown, centre.sectors.iter().map(String::as_str)).into());
        }
        agents.push((folder("agents", name), name, sectors));
    }
    let centre_folder = out.join(CENTRE);
    let folders: Vec<_> =
        [centre_folder.as_path()].into_iter().chain(agents.iter().map(|agent| agent.0.as_path())).collect();
    refuse_to_replace(&folders, overwrite)?;
    let authority = authority(&validity)?;
    authority.for_centre(&host)?.write(&centre_folder)?;
    for (folder, name, sectors) in &agents {
        authority.for_agent(name, sectors)?.write(folder)?;
    }
    let (centre, others) = (centre_folder.display(), count(agents.len(), "more folder"));
    tracing::info!("wrote {centre} and {others}; give each party its own alone, for --tls");
    Ok(ExitCode::SUCCESS)
}

pub fn deploy(arguments: Deploy) -> Exit {
    let Deploy { platform, centre_file, out, agents, image, validity, terms } = arguments;
    let centre = open_centre(&centre_file)?;
    let sectors: Vec<_> = centre.sectors.iter().cloned().zip(sector_files(&centre_file, &centre)?).collect();
    if out.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(InputError::new(&out, "this folder is not empty").hint("choose another --out").into());
    }
    let size = |(_, file): &(String, PathBuf)| file.metadata().map_or(0, |file| file.len() as usize);
    let (agents, authority) = (balance(sectors, agents.into(), size), authority(&validity)?);
    let (number, wait) = (agents.len(), Vec::from_iter(terms.wait.map(|seconds| format!("--wait={seconds}"))));
    let mut deployment = Deployment::new(image, &authority, centre_file, terms.words())?;
    deployment.add_agents(&authority, agents, &wait)?;
    let platform = match platform {
        PlatformChoice::Compose => Platform::Compose,
        PlatformChoice::Kubernetes => Platform::Kubernetes,
        PlatformChoice::Slurm => Platform::Slurm,
    };
    let next = platform.write(&deployment, &out)?;
    tracing::info!("wrote a centre and {} with their keys; to start them: {next}", count(number, "agent"));
    Ok(ExitCode::SUCCESS)
}

fn authority(validity: &Validity) -> anyhow::Result<Authority> {
    Ok(Authority::new(&format!("Counterplan {}", uuid::Uuid::new_v4()), validity.days)?)
}
