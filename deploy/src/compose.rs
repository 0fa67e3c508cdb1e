//! A Docker Compose project. Each container mounts its own two folders, and nothing else.

use std::io;
use std::io::Write;
use std::os::unix::fs::chown;
use std::path::Path;

use counterplan_model::formats::output::{OutputFolder, of_text};
use counterplan_model::{InputError, Result};
use counterplan_shared::token::new_token;
use rustix::process::{getegid, geteuid};
use serde_json::{Map, Value, json};

use crate::authority::CENTRE_NAME;
use crate::parties::{Deployment, GRACE_SECONDS, Party, Places, RESTARTS, USER, quoted, yaml};

const PLACES: Places = Places { model: "/in", keys: "/in", out: "/out" };

/// Returns what the user does next.
pub fn write(deployment: &Deployment, folder: &OutputFolder) -> Result<String> {
    deployment.lay_out(folder)?;
    // The containers run as the owner of their keys, who must not be root.
    let user = if geteuid().is_root() { (USER, USER) } else { (geteuid().as_raw(), getegid().as_raw()) };
    for below in deployment.parties.iter().flat_map(Party::folders).filter(|_| geteuid().is_root()) {
        let path = folder.path().join(below);
        give_away(&path)
            .map_err(|error| InputError::new(&path, format!("cannot be given to the user {USER}: {error}")))?;
    }
    let services: Map<_, _> =
        deployment.parties.iter().map(|party| (party.name.clone(), service(deployment, party, user))).collect();
    // Else the project would be named after its folder, and replace any other of that name. Compose 1 has no `name`.
    let name = &new_token()[..8];
    folder.write(".env", |out| writeln!(out, "COMPOSE_PROJECT_NAME=counterplan-{name}"))?;
    let mut project = json!({ "services": services, "networks": { "default": { "internal": true } } });
    // No port can be published from an internal network.
    if let Some(address) = deployment.metrics {
        project["networks"]["metrics"] = json!({});
        project["services"][CENTRE_NAME]["networks"] = json!(["default", "metrics"]);
        project["services"][CENTRE_NAME]["ports"] = json!([format!("{address}:{}", address.port())]);
    }
    folder.write("compose.yaml", of_text(&yaml(&project)))?;
    Ok(format!("cd {} && docker compose up", quoted(&folder.path().to_string_lossy())))
}

fn service(deployment: &Deployment, party: &Party, (user, group): (u32, u32)) -> Value {
    let [inputs, results] = party.folders();
    json!({
        "image": deployment.image.replace('$', "$$"),
        "command": deployment.container_arguments(party, party.file_names(), &PLACES, ""),
        "volumes": [format!("./{inputs}:{}:ro", PLACES.model), format!("./{results}:{}", PLACES.out)],
        "user": format!("{user}:{group}"),
        "read_only": true,
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
        "restart": format!("on-failure:{RESTARTS}"),
        "stop_grace_period": format!("{GRACE_SECONDS}s"),
    })
}

fn give_away(folder: &Path) -> io::Result<()> {
    let give = |path: &Path| chown(path, Some(USER), Some(USER));
    folder.read_dir()?.try_for_each(|entry| give(&entry?.path())).and_then(|()| give(folder))
}
