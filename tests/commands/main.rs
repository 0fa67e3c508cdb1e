//! The binary, as users run it: real processes, real files, and gRPC on loopback.

mod access;
mod branches;
mod cases;
mod certificates;
mod checking;
mod disclosure;
mod economy;
mod evidence;
mod faults;
mod integers;
#[path = "../methods/large_lp.rs"]
mod large_lp;
mod layouts;
mod library;
mod manual;
mod no_plan;
mod official_plan;
mod operation;
#[path = "../methods/oracle.rs"]
mod oracle;
mod own_files;
mod owners;
mod planning_again;
mod playing;
mod processes;
mod random_kills;
mod reading;
mod released;
mod resuming;
mod sectors;
mod setting_up;
mod stages;
mod stochastic;
mod stopping;
mod tables;
mod tools;
mod trust;
mod undivided;
mod usage;
mod variants;
mod viewing;
mod waiting;
mod workspace;
mod writers;
