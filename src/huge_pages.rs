//! The system's allocator, with huge pages for large blocks and for the heaps that hold the tiles.
//!
//! Columns of particles are touched once and read at random, so with small pages their faults and
//! address misses take a tenth of a large run. Many systems give huge pages only to those who ask.

use rustix::mm::{Advice, madvise};
use rustix::param::page_size;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Blocks from this size on have a mapping of their own. glibc would raise the size as it goes, and
/// the holes that this leaves in its heaps would add up to a half to the peak of a series.
const SMALLEST_MAPPED: usize = 4 << 20;
/// Heaps of smaller blocks alone are too small for huge pages.
const SMALLEST_ADVISED: usize = 16 << 10;
/// The size and the alignment of the heaps that glibc gives to threads.
const HEAP: usize = 64 << 20;

/// The last heap that was advised, for each remainder of a heap's number.
static ADVISED_HEAPS: [AtomicUsize; 1024] = [const { AtomicUsize::new(0) }; 1024];

pub struct HugePages;

/// Makes each heap usable as a whole from the start. One that grew in small steps would have no room for huge pages.
pub fn prepare_heaps() {
    #[cfg(target_env = "gnu")]
    for (setting, bytes) in [
        (libc::M_MMAP_THRESHOLD, SMALLEST_MAPPED),
        (libc::M_TOP_PAD, HEAP),
        (libc::M_TRIM_THRESHOLD, HEAP),
    ] {
        // SAFETY: the call takes no pointer, touches no live block, and takes the allocator's lock.
        unsafe { libc::mallopt(setting, bytes as libc::c_int) };
    }
}

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size < SMALLEST_ADVISED || block.is_null() {
        return block;
    }
    let heap = block.addr() / HEAP;
    let last = &ADVISED_HEAPS[heap % ADVISED_HEAPS.len()];
    let length = if size >= SMALLEST_MAPPED {
        size
    } else if last.load(Ordering::Relaxed) != heap {
        last.store(heap, Ordering::Relaxed);
        (heap + 1) * HEAP - block.addr()
    } else {
        return block;
    };
    let into_page = block.addr() % page_size();
    // SAFETY: this advice changes the content of no page, and passes over those that are not mapped.
    unsafe { madvise(block.wrapping_sub(into_page).cast(), into_page + length, Advice::LinuxHugepage) }.ok();
    block
}

// SAFETY: every call goes to `System` with its arguments unchanged, and returns its block.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
