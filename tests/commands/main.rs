//! The binary, as users run it: real processes, real files, and gRPC on loopback.

mod branches;
mod cases;
mod certificates;
mod checking;
mod disclosure;
mod economy;
mod evidence;
mod faults;
#[path = "../methods/large_lp.rs"]
mod large_lp;
mod library;
mod manual;
mod no_plan;
mod official_plan;
mod operation;
mod planning_again;
mod playing;
mod processes;
mod random_kills;
mod reading;
mod released;
mod resuming;
mod sectors;
mod setting_up;
mod stochastic;
mod stopping;
mod tools;
mod trust;
mod undivided;
mod usage;
mod variants;
mod viewing;
mod waiting;
mod workspace;
mod writers;
