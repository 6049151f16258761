//! Arithmetic that serves eight cells in single precision or one cell in double precision.

use fearless_simd::{f32x8, prelude::*};
use std::ops::{Add, Div, Mul, Sub};

pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    /// How lists of them are kept.
    type Stored: Copy;

    fn load(self, stored: &Self::Stored) -> Self;
    fn store(self) -> Self::Stored;

    /// `value` in every lane. A vector can only be made from another, which proves the CPU has it.
    fn splat(self, value: f32) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn any_positive(self) -> bool;
    /// `self` where `size` is at most `limit`, and zero elsewhere.
    fn where_at_most(self, size: Self, limit: Self) -> Self;
}

impl<S: Simd> Real for f32x8<S> {
    type Stored = [f32; 8];

    #[inline(always)]
    fn load(self, stored: &[f32; 8]) -> Self {
        Self::from_slice(self.simd, stored)
    }

    #[inline(always)]
    fn store(self) -> [f32; 8] {
        self.to_array()
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Self {
        <Self as SimdBase<S>>::splat(self.simd, value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        SimdFloat::mul_add(self, factor, term)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        SimdBase::max(self, other)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        SimdBase::min(self, other)
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self.simd_gt(0.0).any_true()
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }

    #[inline(always)]
    fn where_at_most(self, size: Self, limit: Self) -> Self {
        size.simd_le(limit).select(self, Real::splat(self, 0.0))
    }
}

impl Real for f64 {
    type Stored = f64;

    #[inline(always)]
    fn load(self, stored: &f64) -> f64 {
        *stored
    }

    #[inline(always)]
    fn store(self) -> f64 {
        self
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Self {
        value.into()
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self > 0.0
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn where_at_most(self, size: Self, limit: Self) -> Self {
        if size <= limit { self } else { 0.0 }
    }
}
