//! Picks the widest vector instructions of this CPU at run time.

use fearless_simd::Level;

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
