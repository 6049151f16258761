//! Axis-aligned bounds in space.

use super::per_axis;
use bytemuck::{Pod, Zeroable};

pub type Point = [f64; 3];

#[inline(always)]
pub fn distance2(from: Point, to: Point) -> f64 {
    norm2(per_axis(|a| to[a] - from[a]))
}

#[inline(always)]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub fn plus(a: Point, b: Point) -> Point {
    per_axis(|axis| a[axis] + b[axis])
}

/// The shortest of the offsets that differ by whole periods.
#[inline(always)]
pub fn nearest_image(offset: Point, period: Option<Point>) -> Point {
    let Some(period) = period else { return offset };
    // Offsets seldom span more than one period, and rounding is slow on the baseline instruction set.
    let nearest = |along: f64, period: f64| {
        if along.abs() > 1.5 * period {
            along - period * (along / period).round()
        } else {
            along - if along.abs() > 0.5 * period { period.copysign(along) } else { 0.0 }
        }
    };
    per_axis(|a| nearest(offset[a], period[a]))
}

#[inline(always)]
fn norm2([x, y, z]: Point) -> f64 {
    x * x + y * y + z * z
}

/// One instruction, unlike `f64::max`, which also orders NaN. Coordinates are never NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// A closed box in space.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };

    #[inline(always)]
    pub fn at(point: Point) -> Self {
        Self { min: point, max: point }
    }

    pub fn around(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |bounds, &point| bounds.hull(&Self::at(point)))
    }

    #[inline(always)]
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            min: per_axis(|a| smaller(self.min[a], other.min[a])),
            max: per_axis(|a| larger(self.max[a], other.max[a])),
        }
    }

    /// The common part, for bounds that meet.
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            min: per_axis(|a| larger(self.min[a], other.min[a])),
            max: per_axis(|a| smaller(self.max[a], other.max[a])),
        }
    }

    pub fn volume(&self) -> f64 {
        self.size().iter().product()
    }

    pub fn size(&self) -> Point {
        per_axis(|a| self.max[a] - self.min[a])
    }

    pub fn longest_side(&self) -> f64 {
        self.size().into_iter().fold(0.0, f64::max)
    }

    pub fn shortest_side(&self) -> f64 {
        self.size().into_iter().fold(f64::INFINITY, f64::min)
    }

    pub fn centre(&self) -> Point {
        per_axis(|a| 0.5 * (self.min[a] + self.max[a]))
    }

    pub fn corner(&self, number: usize) -> Point {
        per_axis(|a| if number >> a & 1 == 0 { self.min[a] } else { self.max[a] })
    }

    pub fn grown(&self, margin: f64) -> Self {
        Self {
            min: self.min.map(|low| low - margin),
            max: self.max.map(|high| high + margin),
        }
    }

    #[inline(always)]
    pub fn shifted(&self, by: Point) -> Self {
        Self {
            min: per_axis(|a| self.min[a] + by[a]),
            max: per_axis(|a| self.max[a] + by[a]),
        }
    }

    /// The squared distance between the nearest points of two boxes.
    #[inline(always)]
    pub fn gap2(&self, other: &Self) -> f64 {
        norm2(per_axis(|a| {
            larger(larger(self.min[a] - other.max[a], other.min[a] - self.max[a]), 0.0)
        }))
    }

    /// The share of these bounds, which may be flat, that lies within `other`.
    pub fn share_within(&self, other: &Self) -> f64 {
        let share = |a: usize| {
            let common = self.max[a].min(other.max[a]) - self.min[a].max(other.min[a]);
            let side = self.max[a] - self.min[a];
            if side > 0.0 { common.max(0.0) / side } else { f64::from(common >= 0.0) }
        };
        share(0) * share(1) * share(2)
    }

    /// The squared distance from `point` to the farthest corner.
    #[inline(always)]
    pub fn farthest2(&self, point: Point) -> f64 {
        norm2(per_axis(|a| larger(point[a] - self.min[a], self.max[a] - point[a])))
    }
}
