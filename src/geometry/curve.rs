//! The Morton curve, which orders particles and patches alike.

use super::{Cell, Point, per_axis};

/// Bits per axis of a key. The finest level that a mesh can have is this many cells wide.
pub const CURVE_BITS: u32 = 30;

/// A place along the curve: three interleaved coordinates of [`CURVE_BITS`] bits.
pub type Key = u128;

/// The bits of an axis that are interleaved at once.
const DIGIT_BITS: u32 = CURVE_BITS / 3;

/// Each digit with two zeros after each of its bits.
static SPREAD: [u32; 1 << DIGIT_BITS] = {
    let mut table = [0; 1 << DIGIT_BITS];
    let mut digit = 1;
    while digit < table.len() {
        table[digit] = table[digit / 2] << 3 | digit as u32 & 1;
        digit += 1;
    }
    table
};

/// The place of a cell, whose coordinates are not negative, among the cells of its own level.
#[inline(always)]
pub fn morton_key([x, y, z]: Cell) -> Key {
    let digit = |place: u32| {
        let spread = |index: i32| SPREAD[(index >> (place * DIGIT_BITS)) as usize % SPREAD.len()];
        Key::from(spread(x) | spread(y) << 1 | spread(z) << 2) << (3 * place * DIGIT_BITS)
    };
    digit(2) | digit(1) | digit(0)
}

/// For a value from 0 to 2³¹. It takes half the steps of a cast, which must saturate.
#[inline(always)]
fn whole_part(value: f64) -> i32 {
    // Adding 2⁵² leaves the nearest whole number in the low bits.
    const ROUNDER: f64 = (1u64 << 52) as f64;
    let shifted = value + ROUNDER;
    shifted.to_bits() as i32 - i32::from(shifted - ROUNDER > value)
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
        per_axis(|a| whole_part(position[a] * self.scale) >> (self.finest_level - level as u32))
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
