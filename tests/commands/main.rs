//! The binary, as users run it: real processes, real files, and gRPC on loopback.

mod cases;
mod checking;
mod economy;
mod processes;
mod usage;
mod workspace;
