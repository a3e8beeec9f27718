//! How much memory a program without a heap limit may take. Linux grants more than it has and then kills the
//! process, so the runtime has to stop short by itself.

/// Below this, the question is not worth asking.
pub(super) const UNQUESTIONED: usize = 64 << 20;

/// Most of what the machine and the process's control group have free, plus what is `in_use` already.
pub(super) fn most_allowed(in_use: usize) -> usize {
    let number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let machine =
        number("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes.saturating_mul(1024).saturating_add(in_use));
    let groups =
        ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(|path| number(path, ""));
    groups.into_iter().chain([machine]).flatten().min().map_or(usize::MAX, |bytes| bytes / 4 * 3)
}
