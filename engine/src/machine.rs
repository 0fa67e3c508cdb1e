//! The cores and the memory that this process can use.

use std::fs::read_to_string;

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The least of what Linux says is available and a container's limit. Elsewhere, no limit is known.
pub fn free_memory() -> u64 {
    let number = |path: &str| read_to_string(path).ok()?.trim().parse::<u64>().ok();
    let available = || {
        let info = read_to_string("/proc/meminfo").ok()?;
        let kibibytes = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?.split_whitespace().next()?;
        Some(kibibytes.parse::<u64>().ok()? << 10)
    };
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(number);
    limits.into_iter().chain([available()]).flatten().min().unwrap_or(u64::MAX)
}
