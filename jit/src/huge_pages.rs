//! Huge pages for a process that does nothing but compile and run programs. Faults on new pages otherwise take a fifth
//! of a short compile. These are only hints, and only glibc on Linux takes them.
#![allow(unsafe_code, reason = "it advises the system's allocator")]

/// Runs `work` with this thread's next allocations in huge pages. It changes the allocator's settings for the whole
/// process, so it is for a command, not for a library.
pub fn with_huge_pages<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _filler = advise();
    work()
}

/// Takes the rest of the thread's arena, marks it, and gives it back. Returns what fills it up to its first huge page.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn advise() -> Vec<u8> {
    const HUGE_PAGE: usize = 2 << 20;
    const HALF_ARENA: usize = 30 << 20;
    let untouched = |bytes: usize| {
        let mut block: Vec<u8> = Vec::new();
        let _ = block.try_reserve_exact(bytes);
        std::hint::black_box(block)
    };
    // The first two are where glibc's own adaptation ends. The last spares it a system call for each page of growth.
    for (name, bytes) in
        [(libc::M_MMAP_THRESHOLD, 32 << 20), (libc::M_TRIM_THRESHOLD, 64 << 20), (libc::M_TOP_PAD, 1 << 20)]
    {
        // SAFETY: they change only when memory is taken from the system and given back.
        unsafe { libc::mallopt(name, bytes) };
    }
    let top = untouched(HUGE_PAGE);
    let start = top.as_ptr().addr();
    drop(top);
    // The allocator writes a header after the filler, which must not touch the first huge page before it is marked.
    let filler = untouched((start.next_multiple_of(HUGE_PAGE) - start).saturating_sub(64));
    for mut block in [untouched(HALF_ARENA), untouched(HALF_ARENA)] {
        let skipped = block.as_ptr().align_offset(HUGE_PAGE);
        if let Some(aligned) = block.spare_capacity_mut().get_mut(skipped..) {
            // SAFETY: the advice changes no contents, and the range is the block's own.
            unsafe {
                libc::madvise(aligned.as_mut_ptr().cast(), aligned.len() / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE)
            };
        }
    }
    filler
}
