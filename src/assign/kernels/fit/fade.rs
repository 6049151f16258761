//! A smooth switch, so that a fit does not jump from cell to cell where it falls back.

use crate::assign::kernels::real::Real;

/// 1 up to `full`, 0 beyond `none`, and a smooth step between them, in either direction.
#[inline(always)]
pub fn fade<R: Real>(size: R, [full, none]: [f32; 2]) -> R {
    let t = ((size.splat(none) - size) * size.splat(1.0 / (none - full)))
        .max(size.splat(0.0))
        .min(size.splat(1.0));
    t * t * t.mul_add(t.splat(-2.0), t.splat(3.0))
}
