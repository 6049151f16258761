//! How much memory a rank can have, and how much it holds.

use super::Comm;
use rustix::process::{Resource, getrlimit};
use std::fs::read_to_string;
use std::path::Path;

/// The tightest limit of this process's control group and those above it, where schedulers set theirs.
fn group_limit() -> Option<f64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups
        .lines()
        .filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => Some((Path::new("/sys/fs/cgroup").join(group.trim_start_matches('/')), "memory.max")),
            [_, "memory", group] => Some((
                Path::new("/sys/fs/cgroup/memory").join(group.trim_start_matches('/')),
                "memory.limit_in_bytes",
            )),
            _ => None,
        });
    let files = limits.flat_map(|(group, name)| group.ancestors().map(|folder| folder.join(name)).collect::<Vec<_>>());
    files
        .filter_map(|file| read_to_string(file).ok()?.trim().parse().ok())
        .reduce(f64::min)
}

impl Comm {
    /// The bytes that the worst-off rank gets if each node's memory is shared evenly.
    pub fn memory_per_rank(&self) -> f64 {
        if let Some(known) = self.memory_per_rank {
            return known;
        }
        let installed = super::system_entry("meminfo", "MemTotal").and_then(|entry| kilobytes(&entry));
        let on_node = [installed, group_limit()].into_iter().flatten().fold(f64::INFINITY, f64::min);
        // Libraries and thread stacks count against a limit on addresses, though they take little memory.
        let [mapped, resident] = ["VmSize", "VmRSS"].map(|name| {
            super::system_entry("self/status", name)
                .and_then(|entry| kilobytes(&entry))
                .unwrap_or(0.0)
        });
        let own_limit = getrlimit(Resource::As)
            .current
            .map_or(f64::INFINITY, |bytes| bytes as f64 - (mapped - resident));
        -self.max([-own_limit.min(on_node / self.gather_on_node(0).len() as f64)])[0]
    }
}

fn kilobytes(entry: &str) -> Option<f64> {
    entry.trim_end_matches(" kB").parse().ok().map(|count: f64| count * 1024.0)
}

/// Gives freed memory back to the system. glibc would keep one snapshot's blocks, and learn from them
/// to put large ones in its heap too, which raises the next snapshot's peak by up to a half.
pub fn release_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: the call takes no pointer, touches no live block, and takes the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
    }
    trim_heap();
}

/// Gives back what tiles have left free in the threads' heaps, which long lists cannot reuse.
pub fn trim_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: the call takes no pointer, touches no live block, and takes the allocator's lock.
    unsafe {
        libc::malloc_trim(0)
    };
}

/// The most bytes that this process has had resident, or 0 where the system does not tell.
pub fn peak_memory() -> f64 {
    super::system_entry("self/status", "VmHWM")
        .and_then(|entry| kilobytes(&entry))
        .unwrap_or(0.0)
}
