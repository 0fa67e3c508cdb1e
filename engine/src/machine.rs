//! The cores and the memory that this process can use.

use std::fs::read_to_string;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// As many as the current pool has, which by default is one to a core.
pub(crate) fn threads() -> usize {
    rayon::current_num_threads()
}

/// The least of what Linux says is available, and what is left under each limit that this process has.
pub fn free_memory() -> u64 {
    let kibibytes = |file: &str, key: &str| figure(&read_to_string(file).ok()?, key).map(|figure| figure << 10);
    let under = |limit, key| Some(getrlimit(limit).current?.saturating_sub(kibibytes("/proc/self/status", key)?));
    let known =
        [kibibytes("/proc/meminfo", "MemAvailable:"), under(Resource::As, "VmSize:"), under(Resource::Data, "VmData:")];
    known.into_iter().chain([left_in_groups(Path::new("/"))]).flatten().min().unwrap_or(u64::MAX)
}

/// The figure after `key`, in a file of such lines.
fn figure(text: &str, key: &str) -> Option<u64> {
    text.lines()
        .map(str::split_whitespace)
        .find_map(|mut words| words.next().filter(|&word| word == key).and(words.next()))?
        .parse()
        .ok()
}

/// Slurm and systemd put their limits on a control group above the process's own. Cached files can make room, so they
/// do not count as used.
fn left_in_groups(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let in_hierarchy = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limits, used) = match controllers {
            "" => ("sys/fs/cgroup", &["memory.max", "memory.high"][..], "anon"),
            _ if controllers.split(',').any(|one| one == "memory") => {
                ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"][..], "total_rss")
            }
            _ => return None,
        };
        // A container may see its own group, or one above, at the top of the mount.
        let steps = Vec::from_iter(group.split('/').filter(|step| !step.is_empty()));
        let spans = (0..=steps.len()).flat_map(|end| (0..=end).map(move |start| start..end));
        let left = spans.filter_map(|span| {
            let read =
                |file: &str| read_to_string(root.join(mount).join(steps[span.clone()].join("/")).join(file)).ok();
            let limit = limits.iter().filter_map(|file| read(file)?.trim().parse::<u64>().ok()).min()?;
            Some(limit.saturating_sub(read("memory.stat").and_then(|stat| figure(&stat, used)).unwrap_or(0)))
        });
        left.min()
    };
    groups.lines().filter_map(in_hierarchy).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files.iter().map(|(name, text)| (root.path().join(name), text)) {
            std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(&path, text)).unwrap();
        }
        left_in_groups(root.path())
    }

    #[test]
    fn the_tightest_limit_at_any_depth_counts_less_what_is_in_use() {
        let slurm = [
            ("proc/self/cgroup", "0::/system.slice/job_7/step_0/task_0\n"),
            ("sys/fs/cgroup/system.slice/memory.max", "9000\n"),
            ("sys/fs/cgroup/system.slice/job_7/memory.max", "5000\n"),
            ("sys/fs/cgroup/system.slice/job_7/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n"),
            ("sys/fs/cgroup/system.slice/job_7/step_0/task_0/memory.max", "max\n"),
            ("sys/fs/cgroup/system.slice/job_8/memory.max", "10\n"),
        ];
        assert_eq!(left(&slurm), Some(4000));
        assert_eq!(left(&slurm[..1]), None);
        let container = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc/unit\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "800\n"),
            ("sys/fs/cgroup/memory/unit/memory.limit_in_bytes", "700\n"),
        ];
        assert_eq!((left(&container[..2]), left(&container)), (Some(800), Some(700)));
    }
}
