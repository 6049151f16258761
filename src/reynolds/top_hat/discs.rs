//! Spheres of several radii as stacks of discs along x, and the discs as rings.

/// The weight times the velocity, and the weight.
pub type Weighted = [f32; 4];

/// Cells along x that are summed at once.
pub const RUN: usize = 8;

pub struct Discs {
    /// Of the radii, which rise.
    pub squares: Vec<i32>,
    /// For each disc, its squared radius and the offsets |y| and z that it has beyond the disc before.
    pub rings: Vec<(i32, Vec<[i32; 2]>)>,
    /// For each sphere, the offset along x and the number of each of its discs.
    pub stacks: Vec<Vec<(i32, usize)>>,
}

/// The largest squared distance between cell centres that counts as within `radius`.
fn whole_square(radius: f64) -> i32 {
    (radius * radius * (1.0 + 1e-9)) as i32
}

impl Discs {
    pub fn new(radii: &[f64]) -> Self {
        let squares: Vec<i32> = radii.iter().map(|&radius| whole_square(radius)).collect();
        let reach = squares.iter().max().map_or(0, |square| square.isqrt());
        let offsets = |square: i32| -square.isqrt()..=square.isqrt();
        let mut discs: Vec<i32> = squares
            .iter()
            .flat_map(|&square| offsets(square).map(move |x| square - x * x))
            .collect();
        discs.sort_unstable();
        discs.dedup();
        let mut rings: Vec<(i32, Vec<[i32; 2]>)> = discs.iter().map(|&square| (square, Vec::new())).collect();
        for [y, z] in (0..=reach).flat_map(|y| (-reach..=reach).map(move |z| [y, z])) {
            if let Some((_, ring)) = rings.iter_mut().find(|(square, _)| y * y + z * z <= *square) {
                ring.push([y, z]);
            }
        }
        let stack = |&square: &i32| {
            offsets(square)
                .map(|x| (x, discs.partition_point(|&disc| disc < square - x * x)))
                .collect()
        };
        Self { rings, stacks: squares.iter().map(stack).collect(), squares }
    }
}
