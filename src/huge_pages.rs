//! The system's allocator, with huge pages for large blocks.
//!
//! Columns of particles are touched once and read at random, so with small pages their faults and
//! address misses take a tenth of a large run. Many systems give huge pages only to those who ask.

use rustix::mm::{Advice, madvise};
use rustix::param::page_size;
use std::alloc::{GlobalAlloc, Layout, System};

const SMALLEST_ADVISED: usize = 1 << 20;

pub struct HugePages;

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= SMALLEST_ADVISED && !block.is_null() {
        let into_page = block.addr() % page_size();
        // SAFETY: the pages of a live block are mapped, and this advice does not change their content.
        unsafe { madvise(block.wrapping_sub(into_page).cast(), into_page + size, Advice::LinuxHugepage) }.ok();
    }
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
