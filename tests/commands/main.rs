//! The binary, as users run it: real processes, real files, and gRPC on loopback.

mod cases;
mod checking;
mod economy;
mod faults;
mod no_plan;
mod processes;
mod random_kills;
mod reading;
mod resuming;
mod sectors;
mod setting_up;
mod trust;
mod usage;
mod workspace;
