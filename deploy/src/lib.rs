//! Certificates, and the files that run a split model under Docker Compose, Kubernetes or Slurm.

mod authority;
mod compose;
mod credentials;
mod kubernetes;
mod parties;
mod slurm;

pub use authority::{Authority, CENTRE_NAME, Role};
use counterplan_model::InputError;
use counterplan_model::formats::output::OutputFolder;
pub use credentials::{Credentials, KEYS, Request, TOKEN_FILE};
pub use parties::{Deployment, PORT};

#[derive(Clone, Copy)]
pub enum Platform {
    Compose,
    Kubernetes,
    Slurm,
}

impl Platform {
    /// Writes the files, and returns what the user does next.
    pub fn write(self, deployment: &Deployment, folder: &OutputFolder) -> Result<String, InputError> {
        match self {
            Self::Compose => compose::write(deployment, folder),
            Self::Kubernetes => kubernetes::write(deployment, folder),
            Self::Slurm => slurm::write(deployment, folder),
        }
    }
}
