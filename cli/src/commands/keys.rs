//! `certify` and `keys`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use counterplan_deploy::{Authority, CENTRE_NAME, KEYS, Request, Role};
use counterplan_engine::model::formats::model_folder::{BRANCHES_FOLDER, Outline, SECTORS_FOLDER, file_stem};
use counterplan_engine::model::formats::output::{Inputs, OutputFolder};
use counterplan_engine::model::formats::tree::folders_below;
use counterplan_engine::model::wording::{count, list};
use counterplan_engine::model::{CENTRE, InputError};
use counterplan_engine::network::KEY_FILE;
use counterplan_engine::open;

use super::{Exit, SUCCESS};
use crate::arguments::{self, Certify, Keys, RoleChoice, Sign, wrong_usage};

pub fn certify(arguments: Certify) -> Exit {
    let Certify { centre_file, out, host, branch_host, agent, watcher, authority: kept, validity, overwrite } =
        arguments;
    let inputs = Inputs::default();
    let top = inputs.during(|| open::outline(&centre_file))?;
    let authority = match &kept {
        Some(folder) => Authority::open(folder, validity.days)?,
        None => Authority::new(validity.days)?,
    };
    let sectors: Vec<&str> = top.all().into_iter().flat_map(|level| &level.sectors).map(String::as_str).collect();
    let branches: Vec<&str> = top.all().into_iter().skip(1).map(|level| level.name.as_str()).collect();
    let known = |noun: &str, name: &str, names: &[&str]| {
        let unknown = || InputError::new(&centre_file, format!("there is no {noun} `{name}`"));
        names.contains(&name).then(|| name.to_owned()).ok_or_else(|| unknown().suggest(name, names.iter().copied()))
    };
    let mut hosts = Vec::new();
    for given in &branch_host {
        let parsed = given.rsplit_once('=').and_then(|(branch, host)| Some((branch, arguments::host(host).ok()?)));
        let Some((branch, host)) = parsed else {
            wrong_usage("--branch-host takes a branch and its host, such as heavy=heavy.example.org");
        };
        hosts.push((known("branch", branch, &branches)?, host));
    }
    refuse_centres_name(hosts.iter().map(|(_, host)| host));

    let for_agent = |name: &str, sectors: &[String]| {
        let parents = BTreeSet::from_iter(sectors.iter().map(|sector| parent_of(&top, sector))).into_iter().collect();
        authority.issue(&Role::Agent { name, sectors, parents })
    };
    let folder = |kind: &str, name: &str| Path::new(kind).join(file_stem(name));
    let mut issued = vec![(CENTRE.into(), authority.issue(&Role::Centre { hosts: &host })?)];
    for &name in &sectors {
        issued.push((folder(SECTORS_FOLDER, name), for_agent(name, &[name.to_owned()])?));
    }
    for &name in &branches {
        let own = Vec::from_iter(hosts.iter().filter(|(branch, _)| branch == name).map(|(_, host)| host.clone()));
        let role = Role::Branch { name, hosts: &own, parent: parent_of(&top, name) };
        issued.push((folder(BRANCHES_FOLDER, name), authority.issue(&role)?));
    }
    for given in &agent {
        let Some((name, hosted)) = given.split_once('=').filter(|(name, _)| !name.is_empty()) else {
            wrong_usage("--agent takes a name and its sectors, such as north=coal,steel");
        };
        let hosted: Vec<String> =
            hosted.split(',').map(|sector| known("sector", sector.trim(), &sectors)).collect::<Result<_, _>>()?;
        issued.push((folder("agents", name), for_agent(name, &hosted)?));
    }
    for name in &watcher {
        issued.push((folder("watchers", name), authority.issue(&Role::Watcher { name, parent: None })?));
    }
    let keys = OutputFolder::lock(&out, KEYS, &inputs)?;
    keys.check(issued.iter().flat_map(|(folder, credentials)| credentials.paths(folder)), overwrite)?;
    issued.iter().try_for_each(|(folder, credentials)| credentials.write(&keys, folder))?;
    let is_stale =
        |folder: &PathBuf| folder.join(KEY_FILE).exists() && issued.iter().all(|(own, _)| out.join(own) != *folder);
    let stale = list(folders_below(&out).into_iter().filter(is_stale).map(|folder| folder.display().to_string()));
    if !stale.is_empty() && kept.is_none() {
        tracing::warn!("these come from another authority, and do not work with the new ones: {stale}");
    }
    let (centre, others) = (out.join(CENTRE), count(issued.len() - 1, "more folder"));
    tracing::info!("wrote {} and {others}; give each party its own alone, for --tls", centre.display());
    Ok(SUCCESS)
}

/// The branch directly above a sector or a branch, or `None` for the top centre.
fn parent_of<'a>(top: &'a Outline, member: &str) -> Option<&'a str> {
    let has_it = |level: &&Outline| {
        level.sectors.iter().chain(level.branches.iter().map(|branch| &branch.name)).any(|name| name == member)
    };
    top.all().into_iter().skip(1).find(has_it).map(|level| level.name.as_str())
}

fn refuse_centres_name<'a>(mut hosts: impl Iterator<Item = &'a String>) {
    if hosts.any(|host| host.eq_ignore_ascii_case(CENTRE_NAME)) {
        wrong_usage("the host's name `centre` is kept for the top centre's certificate");
    }
}

pub fn run(command: Keys) -> Exit {
    match command {
        Keys::Authority { out, days } => {
            Authority::new(days)?.keep_in(&out)?;
            tracing::info!("wrote {}; whoever has its ca.key can issue any certificate", out.display());
        }
        Keys::Request { out, overwrite } => {
            let request = Request::make(&out, overwrite)?;
            tracing::info!("send {} to the issuer; its key's hash is {}", request.path.display(), request.key_hash());
        }
        Keys::Sign(arguments) => sign(arguments)?,
        Keys::Revoke { certificates, authority: folder } => {
            let authority = Authority::open(&folder, 0)?;
            let serials = certificates.iter().map(|given| serial(&folder, given)).collect::<Result<_, _>>()?;
            let (list, revoked) = authority.revoke(&folder, serials)?;
            let revoked = count(revoked, "certificate");
            tracing::info!("{} revokes {revoked}; put it into the --tls folder of each party", list.display());
        }
    }
    Ok(SUCCESS)
}

fn sign(Sign { request, authority, role, name, under, host, validity, out, overwrite }: Sign) -> anyhow::Result<()> {
    let (parent, hosts) = (under.as_deref(), &host[..]);
    let role = match (role, &name[..]) {
        _ if name.iter().any(|name| name.trim().is_empty()) => wrong_usage("a --name cannot be empty"),
        (RoleChoice::Centre, []) if parent.is_none() => Role::Centre { hosts },
        (RoleChoice::Centre, _) => wrong_usage("the top centre takes no --name and no --under"),
        (RoleChoice::Sector | RoleChoice::Watcher, _) if !hosts.is_empty() => {
            wrong_usage("only a centre or a branch has a --host")
        }
        (RoleChoice::Sector, [first, ..]) => Role::Agent { name: first, sectors: &name, parents: vec![parent] },
        (RoleChoice::Branch, [name]) => {
            refuse_centres_name(hosts.iter());
            Role::Branch { name, hosts, parent }
        }
        (RoleChoice::Watcher, [name]) => Role::Watcher { name, parent },
        _ => wrong_usage("say whom the certificate is for, with --name; only sectors can share one"),
    };
    let (request, authority) = (Request::read(&request)?, Authority::open(&authority, validity.days)?);
    let credentials = authority.sign(&role, &request.key)?;
    let keys = OutputFolder::lock(&out, KEYS, &Inputs::default())?;
    keys.check(credentials.paths(Path::new("")), overwrite)?;
    credentials.write(&keys, Path::new(""))?;
    let (serial, hash, out) = (credentials.serial, request.key_hash(), out.display());
    tracing::info!(
        "wrote the certificate {serial} for the key with the hash {hash}; send the owner the files in {out}"
    );
    Ok(())
}

/// Of a certificate's file, or as it is written in digits.
fn serial(authority: &Path, given: &Path) -> Result<Vec<u8>, InputError> {
    const SERIAL_BYTES: std::ops::RangeInclusive<usize> = 17..=20;
    let digits = given.to_string_lossy().replace(':', "");
    let bytes = hex::decode("0".repeat(digits.len() % 2) + &digits).unwrap_or_default();
    if given.exists() || bytes.len() < 8 {
        return Authority::serial_of(authority, given);
    }
    let serial: Vec<u8> = bytes.into_iter().skip_while(|&byte| byte == 0).collect();
    if !SERIAL_BYTES.contains(&serial.len()) {
        return Err(InputError::new(given, "this is no file, and no serial number of ours")
            .hint("seats.csv has that in its column `serial`; a hash will not do"));
    }
    Ok(serial)
}
