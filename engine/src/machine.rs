//! How much memory this process can still take.

use std::fs::read_to_string;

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
