//! Cells that are assigned together. A block of 8³ cells has 8 octants of 8 groups, and a group is the
//! 2³ cells that share one SIMD vector.

use crate::geometry::{Cell, CellBox, per_axis};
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
pub struct CellGroups {
    pub groups: u64,
    pub block: Cell,
    pub lanes: u32,
}

impl CellGroups {
    /// The block with the corner `block`.
    pub fn whole(block: Cell) -> Self {
        Self { groups: u64::MAX, block, lanes: ALL_LANES }
    }

    /// The groups that are `needed` of the block with the corner `block`, if any.
    pub fn of_block(block: Cell, needed: impl Fn(CellBox) -> bool) -> Option<Self> {
        let whole = Self::whole(block);
        let groups = (0..64).map(|group| u64::from(needed(whole.group(group))) << group).sum();
        (groups != 0).then_some(whole.only(groups))
    }

    #[inline(always)]
    pub fn only(&self, groups: u64) -> Self {
        Self { groups: self.groups & groups, ..*self }
    }

    #[inline(always)]
    pub fn octant(&self, number: usize) -> Self {
        self.only(0xff << (8 * number))
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> CellBox {
        let outer = octant(group >> 3, BLOCK / 2);
        let inner = octant(group, 2);
        CellBox::cube(per_axis(|a| self.block[a] + outer[a] + inner[a]), 2)
    }

    #[inline(always)]
    pub fn cell(&self, group: usize, lane: usize) -> Cell {
        let corner = self.group(group).lo;
        let within = octant(lane, 1);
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
        // The groups whose number has each of its six bits set: x, y and z within the octant, and then of the octant.
        const WITH_BIT: [u64; 6] = [
            0xaaaa_aaaa_aaaa_aaaa,
            0xcccc_cccc_cccc_cccc,
            0xf0f0_f0f0_f0f0_f0f0,
            0xff00_ff00_ff00_ff00,
            0xffff_0000_ffff_0000,
            0xffff_ffff_0000_0000,
        ];
        let occupied = per_axis(|a| {
            let (inner, outer) = (WITH_BIT[a], WITH_BIT[3 + a]);
            let layers = [!outer & !inner, !outer & inner, outer & !inner, outer & inner];
            (0..4).map(|n| u32::from(self.groups & layers[n] != 0) << n).sum::<u32>()
        });
        CellBox {
            lo: per_axis(|a| self.block[a] + 2 * occupied[a].trailing_zeros() as i32),
            hi: per_axis(|a| self.block[a] + 2 * (u32::BITS - occupied[a].leading_zeros()) as i32),
        }
    }

    /// The octants, or else the groups, or else the cells.
    pub fn split(&self) -> Vec<Self> {
        let octants: Vec<Self> = (0..8)
            .map(|octant| self.octant(octant))
            .filter(|part| part.groups != 0)
            .collect();
        if octants.len() > 1 {
            octants
        } else if self.groups.count_ones() > 1 {
            bits(self.groups).map(|group| self.only(1 << group)).collect()
        } else {
            bits(self.lanes.into()).map(|lane| Self { lanes: 1 << lane, ..*self }).collect()
        }
    }
}

#[test]
fn the_hull_is_that_of_the_groups() {
    crate::testing::check(200, proptest::collection::vec(0..64usize, 1..5), |chosen: Vec<usize>| {
        let groups = chosen.iter().fold(0, |groups, group| groups | 1 << group);
        let target = CellGroups { groups, block: [8, 0, 24], lanes: ALL_LANES };
        let plain = chosen
            .iter()
            .map(|&group| target.group(group))
            .reduce(|hull, group| hull.hull(&group));
        assert_eq!(Some(target.hull()), plain);
    });
}
