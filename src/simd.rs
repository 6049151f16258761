//! Picks the widest vector instructions of this CPU at run time, and keeps lists aligned for them.

use crate::error::{Result, bad_input};
use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

/// Evaluates an expression with the CPU's vector instructions enabled. Only code that is inlined
/// into it benefits, so the functions that it calls are `#[inline(always)]`.
macro_rules! vectorised {
    ($simd:pat => $body:expr) => {{
        let level = $crate::simd::level();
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

/// Names a narrower instruction set than the CPU's widest.
const VARIABLE: &str = "VORTEXP_SIMD";

static LEVEL: LazyLock<Result<Level>> = LazyLock::new(|| {
    let widest = Level::new();
    let Some(name) = std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) else {
        return Ok(widest);
    };
    let wanted = name.to_string_lossy().trim().replace('-', "");
    let offered = offered_by(widest);
    let chosen = offered
        .iter()
        .find(|(name, _)| name.replace('-', "").eq_ignore_ascii_case(&wanted));
    chosen.map(|&(_, level)| level).ok_or_else(|| {
        let names: Vec<&str> = offered.iter().map(|&(name, _)| name).collect();
        bad_input!("{VARIABLE} is {name:?}, but this CPU offers only {}", names.join(", "))
    })
});

/// A run checks the variable with [`instruction_set`] before it works.
#[inline]
pub fn level() -> Level {
    LEVEL.as_ref().map_or_else(|_| Level::new(), |&level| level)
}

/// The name of the instruction set that [`vectorised`] uses here.
pub fn instruction_set() -> Result<&'static str> {
    LEVEL.clone().map(|level| offered_by(level)[0].0)
}

/// The widest first.
fn offered_by(level: Level) -> Vec<(&'static str, Level)> {
    #[cfg(target_arch = "x86_64")]
    let offered = [
        ("AVX-512", level.as_avx512().map(Level::Avx512)),
        ("AVX2", level.as_avx2().map(Level::Avx2)),
        ("SSE2", level.as_sse2().map(Level::Sse2)),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let offered = [(if cfg!(target_arch = "aarch64") { "NEON" } else { "portable" }, Some(level))];
    offered.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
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
