//! The binary, as users run it: real processes, real files, and gRPC on loopback.

mod cases;
mod checking;
mod economy;
mod no_plan;
mod processes;
mod reading;
mod sectors;
mod usage;
mod workspace;
