//! The cores and the memory that this process can use.

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::wording::figure;
use rustix::process::{Resource, getrlimit};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// The text, and the model that is made from it.
const BYTES_PER_FILE_BYTE: u64 = 2;
const ALWAYS_FREE: u64 = 32 << 20;

/// As many as the current pool has, which by default is one to a core.
pub(crate) fn threads() -> usize {
    rayon::current_num_threads()
}

/// The least of the machine's available memory and what is left under each limit on this process.
pub fn free_memory() -> u64 {
    let under = |limit, key| Some(getrlimit(limit).current?.saturating_sub(own_bytes(key)?));
    let Ok(mut system) = System::new() else { return u64::MAX };
    system.refresh_memory();
    let available = Some(system.available_memory()).filter(|_| system.total_memory() > 0);
    let known = [available, under(Resource::As, "VmSize:"), under(Resource::Data, "VmData:"), left_in_cgroup(system)];
    known.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Refuses a file whose model cannot fit. Under a cgroup's limit no allocation would fail; the kernel would kill the process.
pub(crate) fn check_room_for(file: &Path) -> Result<(), InputError> {
    let needed = BYTES_PER_FILE_BYTE * file.metadata().map_or(0, |file| file.len());
    match (needed > ALWAYS_FREE).then(free_memory) {
        Some(free) if free < needed => {
            let [needed, free] = [needed, free].map(|bytes| figure(bytes as f64 / 1e9, 2));
            Err(InputError::new(
                file,
                format!("reading it takes at least {needed} GB of memory, and {free} GB are free"),
            ))
        }
        _ => Ok(()),
    }
}

/// One of this process's sizes, which the kernel states in kibibytes.
fn own_bytes(key: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split_once(key)?.1.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// Slurm and systemd set their limits on a cgroup above the process's own, so all its ancestors count.
fn left_in_cgroup(mut system: System) -> Option<u64> {
    let pid = sysinfo::get_current_pid().ok()?;
    let details = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, details);
    let group = system.process(pid)?.cgroup_limits()?;
    // Its `free_memory` would count cached files as used, although the kernel drops them to make room.
    Some(group.total_memory.saturating_sub(group.rss))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_free_memory_and_the_own_sizes_are_known() {
        let mut system = System::new().unwrap();
        system.refresh_memory();
        assert!((1 << 20..=system.total_memory()).contains(&free_memory()));
        assert!(own_bytes("VmData:").unwrap() > 0 && own_bytes("VmSize:").unwrap() > 1 << 20);
    }
}
