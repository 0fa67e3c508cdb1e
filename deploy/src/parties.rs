//! The processes of a deployment: for each its files, its key and its command line.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use counterplan_model::Result;
use counterplan_model::formats::output::{OutputFolder, PRIVATE, make_folder, unwritable};
use counterplan_shared::token::new_token;

use crate::authority::{Authority, CENTRE_NAME, Role};
use crate::credentials::{Credentials, TOKEN_FILE};

pub const PORT: u16 = 7465;
/// The image's user and group.
pub(crate) const USER: u32 = 65532;
/// A process that fails this often is not started again.
pub(crate) const RESTARTS: u32 = 20;
/// How long a process gets to write its result after SIGTERM.
pub(crate) const GRACE_SECONDS: u32 = 120;
/// IPv6 and IPv4.
const ALL_ADDRESSES: &str = "[::]";
/// With a prefix, a number and a suffix, a name must fit a DNS label.
const LONGEST_NAME: usize = 30;

/// Adding a party fails only if its certificate cannot be issued.
type Issued<T = ()> = Result<T, rcgen::Error>;

pub struct Deployment {
    pub(crate) image: String,
    /// Where the centre's metrics are to be reached.
    pub(crate) metrics: Option<SocketAddr>,
    authority: Authority,
    names: HashSet<String>,
    /// Each after its parent.
    pub(crate) parties: Vec<Party>,
}

pub(crate) struct Party {
    /// Fit for a folder, a host and a shell.
    pub name: String,
    /// As the model has it. The centre and an agent have none.
    branch: Option<String>,
    /// Its position among the parties. The centre has none.
    pub parent: Option<usize>,
    pub files: Vec<PathBuf>,
    pub credentials: Credentials,
    options: Vec<String>,
}

/// Where a party finds its files, and where it writes.
pub(crate) struct Places<'a> {
    pub model: &'a str,
    pub keys: &'a str,
    pub out: &'a str,
}

impl Deployment {
    /// `options` are for the centre's command line. The centre is the party 0.
    pub fn new(image: String, authority: Authority, file: PathBuf, options: Vec<String>) -> Issued<Self> {
        let (name, credentials) = (CENTRE_NAME.to_owned(), authority.issue(&Role::Centre { hosts: &[] })?);
        let centre = Party { name, branch: None, parent: None, files: vec![file], credentials, options };
        Ok(Self { image, metrics: None, authority, names: [centre.name.clone()].into(), parties: vec![centre] })
    }

    pub fn serve_metrics(&mut self, address: SocketAddr, with_token: bool) {
        self.metrics = Some(address);
        self.parties[0].credentials.token = with_token.then(new_token);
    }

    /// Returns its number, for its members.
    pub fn add_branch(&mut self, parent: usize, branch: &str, file: PathBuf, options: Vec<String>) -> Issued<usize> {
        let name = self.new_name(label(branch), "branch");
        let (hosts, above) = (std::slice::from_ref(&name), self.parties[parent].branch.as_deref());
        let credentials = self.authority.issue(&Role::Branch { name: branch, hosts, parent: above })?;
        let branch = Some(branch.to_owned());
        self.parties.push(Party { name, branch, parent: Some(parent), files: vec![file], credentials, options });
        Ok(self.parties.len() - 1)
    }

    /// `hosted` are its sectors with their files.
    pub fn add_agent(&mut self, parent: usize, hosted: Vec<(String, PathBuf)>, options: Vec<String>) -> Issued {
        let (sectors, files): (Vec<_>, _) = hosted.into_iter().unzip();
        let name = self.new_name(if let [sector] = &sectors[..] { label(sector) } else { String::new() }, "agent");
        let parents = vec![self.parties[parent].branch.as_deref()];
        let credentials = self.authority.issue(&Role::Agent { name: &name, sectors: &sectors, parents })?;
        self.parties.push(Party { name, branch: None, parent: Some(parent), files, credentials, options });
        Ok(())
    }

    fn new_name(&mut self, mut name: String, kind: &str) -> String {
        while name.is_empty() || !self.names.insert(name.clone()) {
            name = format!("{}-{}", if name.is_empty() { kind } else { &name }, self.parties.len());
        }
        name
    }

    /// All of a party's command line but the addresses. `names` are those of its files.
    pub(crate) fn arguments(&self, party: &Party, names: impl Iterator<Item = String>, places: &Places) -> Vec<String> {
        let command = if party.listens() { "centre" } else { "sector-agent" };
        let server_name = party.parent.into_iter().flat_map(|parent| ["--tls-server-name", &self.parties[parent].name]);
        let common = ["--tls", places.keys, "--out", places.out, "--supervised"].into_iter().chain(server_name);
        let files = names.map(|name| format!("{}/{name}", places.model));
        // With TLS, `--insecure` concerns only the metrics. A container serves them on all its addresses.
        let guard = self.metrics_of(party).map(|_| match party.credentials.token {
            Some(_) => format!("--metrics-token={}/{TOKEN_FILE}", places.keys),
            None => "--insecure".into(),
        });
        let common = common.map(str::to_owned);
        [command.to_owned()].into_iter().chain(files).chain(common).chain(party.options.clone()).chain(guard).collect()
    }

    /// The whole command line, for Compose and Kubernetes, which both expand a single `$`. A party's host is its
    /// name after `prefix`.
    pub(crate) fn container_arguments(
        &self,
        party: &Party,
        names: impl Iterator<Item = String>,
        places: &Places,
        prefix: &str,
    ) -> Vec<String> {
        let addresses =
            party.addresses(&PORT.to_string(), |parent| format!("{prefix}{}:{PORT}", self.parties[parent].name));
        let metrics =
            self.metrics_of(party).map(|metrics| ["--metrics".into(), format!("{ALL_ADDRESSES}:{}", metrics.port())]);
        let words =
            self.arguments(party, names, places).into_iter().chain(addresses.into_iter().chain(metrics).flatten());
        words.map(|word| word.replace('$', "$$")).collect()
    }

    /// Only the centre serves them. They count the sectors at any depth.
    pub(crate) fn metrics_of(&self, party: &Party) -> Option<SocketAddr> {
        self.metrics.filter(|_| party.parent.is_none())
    }

    /// Gives each party `parties/NAME`, with its files and key, and an empty `results/NAME`. Only this user can enter them.
    pub(crate) fn lay_out(&self, out: &OutputFolder) -> Result {
        for party in &self.parties {
            for folder in party.folders().map(|below| out.path().join(below)) {
                make_folder(&folder, PRIVATE).map_err(|error| unwritable(&folder, &error))?;
            }
            let [inputs, _] = party.folders().map(PathBuf::from);
            party.credentials.write(out, &inputs)?;
            for file in &party.files {
                out.write_private(inputs.join(file_name(file)), |out| io::copy(&mut File::open(file)?, out).map(drop))?;
            }
        }
        Ok(())
    }
}

impl Party {
    /// Whether it is the centre or a branch.
    pub fn listens(&self) -> bool {
        self.parent.is_none() || self.branch.is_some()
    }

    /// Its inputs and its results, in the deployment's folder.
    pub fn folders(&self) -> [String; 2] {
        ["parties", "results"].map(|kind| format!("{kind}/{}", self.name))
    }

    pub fn file_names(&self) -> impl Iterator<Item = String> {
        self.files.iter().map(|file| file_name(file))
    }

    /// The options by which it listens on `port`, and finds its parent.
    pub fn addresses(&self, port: &str, address_of: impl Fn(usize) -> String) -> Vec<[String; 2]> {
        let listen = self.listens().then(|| ["--listen".into(), format!("{ALL_ADDRESSES}:{port}")]);
        let option = if self.listens() { "--parent" } else { "--centre" };
        let connect = self.parent.map(|parent| [option.into(), format!("https://{}", address_of(parent))]);
        listen.into_iter().chain(connect).collect()
    }
}

fn file_name(file: &Path) -> String {
    file.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The ASCII letters and digits of a name, in lower case and with hyphens between. Empty if YAML
/// could take that for something other than text.
fn label(name: &str) -> String {
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let label: String = words.join("-").to_ascii_lowercase().chars().take(LONGEST_NAME).collect();
    let reads_as_text =
        label.starts_with(char::is_alphabetic) && !["y", "n", "yes", "no", "on", "off"].contains(&label.as_str());
    if reads_as_text { label.trim_end_matches('-').to_owned() } else { String::new() }
}

pub(crate) fn yaml(document: &serde_json::Value) -> String {
    serde_norway::to_string(document).expect("JSON is YAML")
}

/// A word for a POSIX shell.
pub(crate) fn quoted(word: &str) -> String {
    shlex::Quoter::new().allow_nul(true).quote(word).expect("every byte is allowed").into_owned()
}
