//! The smoothing kernels of the paper's equations 4 to 8: the B-splines M4, M5 and M6, and Wendland's
//! C4 and C6. Each is given up to a constant, as a function of t = 1 - r/h, where h is its full support.

use super::real::Real;

pub trait Shape {
    fn weight<R: Real>(t: R) -> R;
}

pub struct M4;
pub struct M5;
pub struct M6;
pub struct C4;
pub struct C6;

#[inline(always)]
fn power<const N: u32, R: Real>(x: R) -> R {
    let square = x * x;
    match N {
        3 => square * x,
        4 => square * square,
        5 => square * square * x,
        6 => square * square * square,
        _ => (square * square) * (square * square),
    }
}

/// Adds one piece of a spline, which begins at the depth `knot`.
#[inline(always)]
fn with_piece<const N: u32, R: Real>(sum: R, factor: f32, t: R, knot: f32) -> R {
    power::<N, R>((t - t.splat(knot)).max(t.splat(0.0))).mul_add(t.splat(factor), sum)
}

impl Shape for M4 {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        // Of the two pieces, the lower is the one that holds.
        let inner = t
            .mul_add(t.splat(-3.0), t.splat(6.0))
            .mul_add(t, t.splat(-3.0))
            .mul_add(t, t.splat(0.5));
        power::<3, R>(t).min(inner)
    }
}

impl Shape for M5 {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        with_piece::<4, R>(with_piece::<4, R>(power::<4, R>(t), -5.0, t, 0.4), 10.0, t, 0.8)
    }
}

impl Shape for M6 {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        with_piece::<5, R>(with_piece::<5, R>(power::<5, R>(t), -6.0, t, 1.0 / 3.0), 15.0, t, 2.0 / 3.0)
    }
}

impl Shape for C4 {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        let u = t.splat(1.0) - t;
        power::<6, R>(t) * u.mul_add(t.splat(35.0 / 3.0), t.splat(6.0)).mul_add(u, t.splat(1.0))
    }
}

impl Shape for C6 {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        let u = t.splat(1.0) - t;
        power::<8, R>(t)
            * u.mul_add(t.splat(32.0), t.splat(25.0))
                .mul_add(u, t.splat(8.0))
                .mul_add(u, t.splat(1.0))
    }
}

/// Weighs all neighbours alike, where every true weight is zero.
pub struct Flat;

impl Shape for Flat {
    #[inline(always)]
    fn weight<R: Real>(t: R) -> R {
        t.splat(1.0) - t.splat(1.0).where_at_most(t, t.splat(0.0))
    }
}

#[test]
fn each_kernel_has_its_tabulated_deviation() {
    use crate::params::Kernel;
    fn deviation<K: Shape>() -> f64 {
        let radii = || (0..2000).map(|step| (f64::from(step) + 0.5) / 2000.0);
        let moment = |power: i32| radii().map(|radius| radius.powi(power) * K::weight(1.0 - radius)).sum::<f64>();
        (moment(4) / moment(2) / 3.0).sqrt()
    }
    for (kernel, integrated) in [
        (Kernel::M4, deviation::<M4>()),
        (Kernel::M5, deviation::<M5>()),
        (Kernel::M6, deviation::<M6>()),
        (Kernel::C4, deviation::<C4>()),
        (Kernel::C6, deviation::<C6>()),
    ] {
        assert!((kernel.deviation() - integrated).abs() < 1e-5, "{kernel:?}");
    }
}
