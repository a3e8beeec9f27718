//! How much memory a program without a heap limit may take. Linux grants more than it has and then kills the
//! process, so the runtime has to stop short by itself.

use std::path::Path;

/// Below this, the question is not worth asking.
pub(super) const UNQUESTIONED: usize = 16 << 20;

/// Most of what the machine has free, plus what is `in_use` already, and most of what its control groups allow.
pub(crate) fn most_allowed(in_use: usize) -> usize {
    // SAFETY: it only asks. Where there is no `/proc`, as on macOS, all of the machine's memory is the only bound.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| usize::try_from(unsafe { libc::sysconf(name) }));
    let physical = pages.ok().zip(page.ok()).map_or(usize::MAX, |(pages, page)| pages.saturating_mul(page) / 4 * 3);
    physical.min(most_allowed_by(|path| std::fs::read_to_string(path).ok(), in_use))
}

fn most_allowed_by(read: impl Fn(&Path) -> Option<String>, in_use: usize) -> usize {
    let number = |path: &Path, label: &str| {
        read(path)?.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let machine = number(Path::new("/proc/meminfo"), "MemAvailable:")
        .map(|kibibytes| kibibytes.saturating_mul(1024).saturating_add(in_use));
    let memberships = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let group_limits = |(controller, root, file): (&'static str, &'static str, &'static str)| {
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|it| it == controller).then_some(group)
        });
        // Every group above it limits it too. In a container the root that is mounted may be the group itself.
        let groups = Path::new(group.unwrap_or("")).ancestors();
        groups.filter_map(move |group| number(&Path::new(root).join(group).join(file), ""))
    };
    let versions = [("", "/sys/fs/cgroup", "memory.max"), ("memory", "/sys/fs/cgroup/memory", "memory.limit_in_bytes")];
    versions.into_iter().flat_map(group_limits).chain(machine).min().map_or(usize::MAX, |bytes| bytes / 4 * 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed(files: &[(&str, &str)]) -> usize {
        most_allowed_by(|path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned()), 0)
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let machine = ("/proc/meminfo", "MemTotal: 9 kB\nMemAvailable: 8 kB\n");
        let second = [
            machine,
            ("/proc/self/cgroup", "0::/system.slice/rules.service\n"),
            ("/sys/fs/cgroup/system.slice/rules.service/memory.max", "max\n"),
            ("/sys/fs/cgroup/system.slice/memory.max", "400\n"),
            ("/sys/fs/cgroup/user.slice/memory.max", "4\n"),
        ];
        let first = [
            machine,
            ("/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/1f\n"),
            ("/sys/fs/cgroup/memory/docker/1f/memory.limit_in_bytes", "800\n"),
        ];
        assert_eq!(
            [allowed(&second), allowed(&first), allowed(&[machine]), allowed(&[])],
            [300, 600, 6144, usize::MAX]
        );
    }
}
