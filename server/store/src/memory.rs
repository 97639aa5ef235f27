//! What the system says of this process's memory. Asking costs an allocation nothing.

use std::fs::read_to_string;
use std::sync::LazyLock;

/// The bytes that the process has in RAM. Linux leaves out mapped files, which it can drop.
pub fn taken() -> Option<usize> {
    #[cfg(target_os = "linux")]
    return kilobytes("/proc/self/status", "RssAnon:");
    #[cfg(not(target_os = "linux"))]
    return memory_stats::memory_stats().map(|usage| usage.physical_mem);
}

/// The most that the process may map, if `ulimit -v` or `ulimit -d` sets that.
pub fn address_space() -> Option<usize> {
    static LIMIT: LazyLock<Option<usize>> = LazyLock::new(|| {
        let names = ["Max address space", "Max data size"];
        names.into_iter().filter_map(|name| number("/proc/self/limits", name)).min()
    });
    *LIMIT
}

/// How much may be [`taken`] before the system is about to end the process.
pub fn ceiling() -> Option<usize> {
    static CEILING: LazyLock<Option<usize>> = LazyLock::new(|| {
        let swap = kilobytes("/proc/meminfo", "SwapTotal:").unwrap_or(0);
        let machine = kilobytes("/proc/meminfo", "MemTotal:").map(|ram| ram.saturating_add(swap));
        let container =
            ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
        let real = container.into_iter().filter_map(|path| number(path, "")).chain(machine);
        // Much of an address space goes to stacks and spare capacity, which are never touched.
        real.map(|bytes| bytes / 10 * 9).chain(address_space().map(|bytes| bytes / 2)).min()
    });
    *CEILING
}

/// A size as the settings would write it.
pub fn size_text(bytes: usize) -> String {
    match bytes {
        ..1_000_000_000 => format!("{} MB", bytes / 1_000_000),
        _ => format!("{} GB", (bytes / 100_000_000) as f64 / 10.0),
    }
}

fn kilobytes(path: &str, label: &str) -> Option<usize> {
    Some(number(path, label)?.saturating_mul(1024))
}

/// The first word after `label`, on the line that starts with it.
fn number(path: &str, label: &str) -> Option<usize> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}
