//! The Morton curve, which orders particles and patches alike.

use super::{Cell, Point, per_axis};

/// Bits per axis of a key. The finest level that a mesh can have is this many cells wide.
pub const CURVE_BITS: u32 = 30;

/// A place along the curve: three interleaved coordinates of [`CURVE_BITS`] bits.
pub type Key = u128;

#[inline(always)]
fn spread(half: i32) -> u64 {
    let mut bits = half as u64 & 0x7fff;
    bits = (bits | bits << 16) & 0x0000_ff00_00ff;
    bits = (bits | bits << 8) & 0x00f0_0f00_f00f;
    bits = (bits | bits << 4) & 0x0c30_c30c_30c3;
    (bits | bits << 2) & 0x2492_4924_9249
}

/// The place of a cell, whose coordinates are not negative, among the cells of its own level.
#[inline(always)]
pub fn morton_key([x, y, z]: Cell) -> Key {
    let half = |shift: u32| spread(x >> shift) | spread(y >> shift) << 1 | spread(z >> shift) << 2;
    Key::from(half(15)) << 45 | Key::from(half(0))
}

/// The curve through one domain. Each cell of each level is one range of it.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    finest_level: u32,
    scale: f64,
}

impl Curve {
    pub fn new(base_cells: Cell) -> Self {
        let longest = base_cells.into_iter().max().unwrap_or(1) as u32;
        let finest_level = CURVE_BITS - longest.next_power_of_two().ilog2();
        Self { finest_level, scale: f64::from(1u32 << finest_level) }
    }

    /// The deepest level whose cells the curve tells apart.
    pub fn finest_level(&self) -> usize {
        self.finest_level as usize
    }

    /// The cell of `level` that holds a position given in base cells.
    #[inline(always)]
    pub fn cell(&self, position: Point, level: usize) -> Cell {
        per_axis(|a| (position[a] * self.scale) as i32 >> (self.finest_level - level as u32))
    }

    #[inline(always)]
    pub fn key(&self, position: Point) -> Key {
        morton_key(self.cell(position, self.finest_level()))
    }

    /// The first key within a cell of `level`.
    pub fn start(&self, cell: Cell, level: usize) -> Key {
        morton_key(cell) << (3 * (self.finest_level - level as u32))
    }

    /// The number of keys within a cube of `side` cells of `level`.
    pub fn length(&self, side: i32, level: usize) -> Key {
        (side as Key).pow(3) << (3 * (self.finest_level - level as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn keys_interleave_every_bit() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..200 {
            let cell = per_axis(|_| rng.random_range(0..1 << CURVE_BITS));
            let plain: Key = (0..3 * CURVE_BITS as usize)
                .map(|bit| ((cell[bit % 3] >> (bit / 3) & 1) as Key) << bit)
                .sum();
            assert_eq!(morton_key(cell), plain);
        }
    }

    #[test]
    fn a_position_lies_in_the_stretch_of_its_cell() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
        let curve = Curve::new([100, 40, 7]);
        for level in 0..=curve.finest_level() {
            let position = [100.0, 40.0, 7.0].map(|side| rng.random_range(0.0..side));
            let start = curve.start(curve.cell(position, level), level);
            assert!((start..start + curve.length(1, level)).contains(&curve.key(position)));
        }
    }
}
