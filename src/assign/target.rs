//! Cells that are assigned together, and the space in which their neighbours must lie.

use crate::geometry::{Bounds, Cell, CellBox, Point, distance2, per_axis};
use crate::mesh::BLOCK;
use bytemuck::{Pod, Zeroable};

pub const ALL_LANES: u32 = 0xff;

/// The corner of the `number`th of eight cubes of `side` within a cube twice as large.
#[inline(always)]
pub fn octant(number: usize, side: i32) -> Cell {
    per_axis(|a| (number >> a & 1) as i32 * side)
}

/// The set bits, lowest first.
#[inline(always)]
pub fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = set.trailing_zeros() as usize;
        set &= set.wrapping_sub(1);
        (lowest < 64).then_some(lowest)
    })
}

/// Some groups of one block. A group is 2³ cells, one for each SIMD lane; a byte of `groups` is an
/// octant of the block. Only a single group may leave out lanes.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Target {
    pub groups: u64,
    pub block: Cell,
    pub lanes: u32,
}

impl Target {
    /// The groups that are `needed` of the block with the corner `block`, if any.
    pub fn of_block(block: Cell, needed: impl Fn(CellBox) -> bool) -> Option<Self> {
        let whole = Self { groups: u64::MAX, block, lanes: ALL_LANES };
        let groups = (0..64).map(|group| u64::from(needed(whole.group(group))) << group).sum();
        (groups != 0).then_some(whole.only(groups))
    }

    #[inline(always)]
    pub fn only(&self, groups: u64) -> Self {
        Self { groups: self.groups & groups, ..*self }
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> CellBox {
        let (outer, inner) = (octant(group >> 3, BLOCK / 2), octant(group, 2));
        CellBox::cube(per_axis(|a| self.block[a] + outer[a] + inner[a]), 2)
    }

    #[inline(always)]
    pub fn cell(&self, group: usize, lane: usize) -> Cell {
        let (corner, within) = (self.group(group).lo, octant(lane, 1));
        per_axis(|a| corner[a] + within[a])
    }

    pub fn cell_count(&self) -> usize {
        (self.groups.count_ones() * self.lanes.count_ones()) as usize
    }

    pub fn hull(&self) -> CellBox {
        if self.cell_count() == 1 {
            return CellBox::cube(
                self.cell(self.groups.trailing_zeros() as usize, self.lanes.trailing_zeros() as usize),
                1,
            );
        }
        bits(self.groups).map(|group| self.group(group)).reduce(|hull, group| hull.hull(&group)).unwrap_or_default()
    }

    /// The octants, or else the groups, or else the cells.
    pub fn split(&self) -> Vec<Self> {
        let octants: Vec<Self> =
            (0..8).map(|octant| self.only(0xff << (8 * octant))).filter(|part| part.groups != 0).collect();
        if octants.len() > 1 {
            octants
        } else if self.groups.count_ones() > 1 {
            bits(self.groups).map(|group| self.only(1 << group)).collect()
        } else {
            bits(self.lanes.into()).map(|lane| Self { lanes: 1 << lane, ..*self }).collect()
        }
    }
}

/// Holds every neighbour of every cell centre within some bounds.
///
/// Take any k particles as witnesses, and around each corner the ball that holds them all. A
/// particle outside all eight balls is farther than each witness from every corner, and so from
/// every point between the corners. Unlike one large ball this stays tight for cells far from the
/// gas, as in a zoom-in.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Reach {
    centres: Bounds,
    radii2: [f64; 8],
    /// The kernel is never shorter than a cell.
    shortest2: f64,
    hull: Bounds,
}

impl Reach {
    /// `farthest2` gives the squared distance from a point to the farthest witness.
    fn new(centres: Bounds, spacing: f64, farthest2: impl Fn(Point) -> f64) -> Self {
        // Single-precision distances from the block's centre may be off by this much.
        let padded = |radius: f64| radius + 1e-6 * (radius + f64::from(BLOCK) * spacing);
        let radii: [f64; 8] = std::array::from_fn(|corner| padded(farthest2(centres.corner(corner)).sqrt()));
        let balls = radii.iter().enumerate().map(|(corner, &radius)| Bounds::at(centres.corner(corner)).grown(radius));
        let hull = balls.fold(centres.grown(padded(spacing)), |hull, ball| hull.hull(&ball));
        Self { centres, radii2: radii.map(|radius| radius * radius), shortest2: padded(spacing).powi(2), hull }
    }

    pub fn from_witnesses(centres: Bounds, spacing: f64, witnesses: &[(f64, Point)]) -> Self {
        let farther = |a: f64, b: f64| if b > a { b } else { a };
        Self::new(centres, spacing, |corner| {
            witnesses.iter().map(|&(_, witness)| distance2(corner, witness)).fold(0.0, farther)
        })
    }

    /// For witnesses that are known only to lie within some bounds.
    pub fn from_bounds(centres: Bounds, spacing: f64, witnesses: &[Bounds]) -> Self {
        Self::new(centres, spacing, |corner| {
            witnesses.iter().map(|bounds| bounds.farthest2(corner)).fold(0.0, f64::max)
        })
    }

    pub fn widest2(&self) -> f64 {
        self.radii2.into_iter().fold(0.0, f64::max)
    }

    #[inline]
    pub fn touches(&self, bounds: &Bounds) -> bool {
        if self.hull.gap2(bounds) > 0.0 {
            return false;
        }
        let gaps2 = |a: usize| {
            [self.centres.min[a], self.centres.max[a]].map(|x| (x - x.clamp(bounds.min[a], bounds.max[a])).powi(2))
        };
        let [x, y, z] = per_axis(gaps2);
        let in_a_ball = (0..8).fold(false, |any, corner| {
            any | (x[corner & 1] + y[corner >> 1 & 1] + z[corner >> 2] <= self.radii2[corner])
        });
        in_a_ball || self.centres.gap2(bounds) <= self.shortest2
    }
}
