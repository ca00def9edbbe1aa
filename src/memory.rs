//! Whether the machine has room for some work.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// Less than this is not worth asking about.
const SMALL_BYTES: f64 = 64e6;

/// If `bytes` more will not fit, gives about how many would.
pub fn shortage(bytes: f64) -> Option<f64> {
    if bytes < SMALL_BYTES {
        return None;
    }
    let mut available = bytes.min(free_physical_bytes());
    while available > SMALL_BYTES && !can_reserve(available) {
        available *= 0.9;
    }
    (available < bytes).then_some(available)
}

/// Meets limits like `ulimit -v`. No page is touched, so it costs nothing.
fn can_reserve(bytes: f64) -> bool {
    let mut block = Vec::<u8>::new();
    let fits = block.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(block);
    fits
}

/// What is free in the machine, and under the limit of a container or a batch job.
fn free_physical_bytes() -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::everything());
    if system.total_memory() == 0 {
        return f64::INFINITY;
    }
    let own = sysinfo::get_current_pid().ok();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(own.as_slice()), false, ProcessRefreshKind::nothing());
    let group = own.and_then(|own| system.process(own)?.cgroup_limits());
    // A group's own figure for free memory counts cached files as used.
    let in_group = group.map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss) + group.free_swap);
    (system.available_memory() + system.free_swap()).min(in_group) as f64
}
