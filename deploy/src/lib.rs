//! Certificates, and the files that run a split model under Docker Compose, Kubernetes or Slurm.

mod authority;
pub mod compose;
mod credentials;
pub mod kubernetes;
mod parties;
pub mod slurm;

pub use authority::{Authority, CENTRE_NAME, Role};
pub use credentials::{Credentials, KEYS, Request, TOKEN_FILE};
pub use parties::{Deployment, PORT};
