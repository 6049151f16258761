//! Picks the widest vector instructions of this CPU at run time, and keeps lists aligned for them.

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

/// Evaluates an expression with the CPU's vector instructions enabled. Only code that is inlined
/// into it benefits, so the functions that it calls are `#[inline(always)]`.
macro_rules! vectorised {
    ($simd:pat => $body:expr) => {{
        let level = fearless_simd::Level::new();
        // CPUs without AVX2 share the baseline's copy, which shortens the build.
        #[cfg(target_arch = "x86_64")]
        let result = match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
            (Some(token), ..) => $crate::simd::vectorised!(token, $simd => $body),
            (_, Some(token), _) => $crate::simd::vectorised!(token, $simd => $body),
            (.., token) => $crate::simd::vectorised!(token.expect("every x86-64 has SSE2"), $simd => $body),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
    // With the instructions of a token in hand, in a function of its own.
    ($token:expr, $simd:pat => $body:expr) => {{
        let token = $token;
        fearless_simd::Simd::vectorize(token, #[inline(always)] || {
            let $simd = token;
            $body
        })
    }};
}
pub(crate) use vectorised;

/// The instruction set that [`vectorised`] uses here.
pub fn instruction_set() -> &'static str {
    let level = Level::new();
    #[cfg(target_arch = "x86_64")]
    let offered = [
        ("AVX-512", level.as_avx512().is_some()),
        ("AVX2", level.as_avx2().is_some()),
        ("SSE2", true),
    ];
    #[cfg(target_arch = "aarch64")]
    let offered = [("NEON", level.as_neon().is_some())];
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let offered = [("portable", level.is_fallback())];
    offered
        .iter()
        .find(|(_, present)| *present)
        .map_or("portable", |(name, _)| name)
}

/// Starts to bring `item` into the cache.
#[inline(always)]
pub fn prefetch<T>(#[allow(unused_variables)] item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, which changes no value and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::from_ref(item).cast())
    };
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// A list of whole cache lines, which never shrinks. A vector that straddles two lines takes twice as long to load.
pub struct Aligned<T> {
    lines: Vec<CacheLine>,
    items: PhantomData<T>,
}

impl<T> Default for Aligned<T> {
    fn default() -> Self {
        Self { lines: Vec::new(), items: PhantomData }
    }
}

impl<T> Aligned<T> {
    /// New items are zero.
    /// New items are zero.
    pub fn grow_to(&mut self, length: usize) {
        let lines = (length * size_of::<T>()).div_ceil(size_of::<CacheLine>());
        if lines > self.lines.len() {
            self.lines.resize(lines, CacheLine::zeroed());
        }
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.lines)
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}
