//! The processes of a deployment: for each its files, its key and its command line.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use counterplan_shared::InputError;
use counterplan_shared::divided::CENTRE;
use counterplan_shared::formats::output::write_file;

use crate::{Authority, CENTRE_NAME, Credentials};

pub(crate) const PORT: u16 = 7465;
/// The image's user and group.
pub(crate) const USER: u32 = 65532;
/// A process that fails this often is not started again.
pub(crate) const RESTARTS: u32 = 20;
/// How long the centre gets to finish its round after SIGTERM.
pub(crate) const GRACE_SECONDS: u32 = 120;
/// With a prefix, a number and a suffix, a name must fit a DNS label.
const LONGEST_NAME: usize = 30;

pub struct Deployment {
    pub(crate) image: String,
    /// The centre comes first.
    pub(crate) parties: Vec<Party>,
}

pub(crate) struct Party {
    /// Fit for a folder, a host and a shell.
    pub name: String,
    pub is_centre: bool,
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
    /// `options` are for the centre's command line.
    pub fn new(
        image: String,
        authority: &Authority,
        centre_file: PathBuf,
        options: Vec<String>,
    ) -> Result<Self, rcgen::Error> {
        let credentials = authority.for_centre(&[])?;
        Ok(Self {
            image,
            parties: vec![Party {
                name: CENTRE.into(),
                is_centre: true,
                files: vec![centre_file],
                credentials,
                options,
            }],
        })
    }

    /// Each agent comes with its sectors and their files.
    pub fn add_agents(
        &mut self,
        authority: &Authority,
        agents: Vec<Vec<(String, PathBuf)>>,
        options: &[String],
    ) -> Result<(), rcgen::Error> {
        let mut taken: HashSet<String> = self.parties.iter().map(|party| party.name.clone()).collect();
        for (number, hosted) in (1..).zip(agents) {
            let (sectors, files): (Vec<_>, _) = hosted.into_iter().unzip();
            let mut name = if let [sector] = &sectors[..] { label(sector) } else { String::new() };
            while name.is_empty() || !taken.insert(name.clone()) {
                name = format!("{}-{number}", if name.is_empty() { "agent" } else { &name });
            }
            let credentials = authority.for_agent(&name, &sectors)?;
            self.parties.push(Party { name, is_centre: false, files, credentials, options: options.to_vec() });
        }
        Ok(())
    }

    /// Gives each party `parties/NAME`, with its files and key, and an empty `results/NAME`.
    pub(crate) fn lay_out(&self, folder: &Path) -> Result<(), InputError> {
        for party in &self.parties {
            let [inputs, results] = party.folders().map(|below| folder.join(below));
            party.credentials.write(&inputs)?;
            for file in &party.files {
                write_file(&inputs.join(file_name(file)), |out| io::copy(&mut File::open(file)?, out).map(drop))?;
            }
            fs::create_dir_all(&results)
                .map_err(|error| InputError::new(&results, format!("the folder cannot be made: {error}")))?;
        }
        Ok(())
    }
}

impl Party {
    /// Its inputs and its results, in the deployment's folder.
    pub fn folders(&self) -> [String; 2] {
        ["parties", "results"].map(|kind| format!("{kind}/{}", self.name))
    }

    /// All of its command line but the centre's address. `names` are those of its files.
    pub fn arguments(&self, names: impl Iterator<Item = String>, places: &Places) -> Vec<String> {
        let command = if self.is_centre { "centre" } else { "sector-agent" };
        let server_name = ["--tls-server-name", CENTRE_NAME].into_iter().filter(|_| !self.is_centre);
        let common = ["--tls", places.keys, "--out", places.out, "--supervised"].into_iter().chain(server_name);
        let files = names.map(|name| format!("{}/{name}", places.model));
        [command.to_owned()]
            .into_iter()
            .chain(files)
            .chain(common.map(str::to_owned))
            .chain(self.options.clone())
            .collect()
    }

    pub fn file_names(&self) -> impl Iterator<Item = String> {
        self.files.iter().map(|file| file_name(file))
    }

    /// The option by which it listens, or finds the centre.
    pub fn address(&self, centre_host: &str, port: &str) -> [String; 2] {
        match self.is_centre {
            true => ["--listen".into(), format!("0.0.0.0:{port}")],
            false => ["--centre".into(), format!("https://{centre_host}:{port}")],
        }
    }

    /// The whole command line, for Compose and Kubernetes, which both expand a single `$`.
    pub fn container_arguments(
        &self,
        names: impl Iterator<Item = String>,
        places: &Places,
        centre_host: &str,
    ) -> Vec<String> {
        let words = self.arguments(names, places).into_iter().chain(self.address(centre_host, &PORT.to_string()));
        words.map(|word| word.replace('$', "$$")).collect()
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
