//! A coarse grid over the domain, which tells quickly whether any of many regions may need a particle.
//!
//! A particle that survives some halvings also survives fewer. So the mildest thinning of all regions in a cell keeps
//! what each of them needs there.

use super::Thinning;
use crate::comm::Comm;
use crate::geometry::{Bounds, Point, per_axis};
use crate::snapshot::{DomainChoice, Draw, GasSample};
use std::ops::Range;

/// Along an axis, so that some of them are the bits of one number.
const MOST_CELLS: usize = u64::BITS as usize;
const FEWEST_IN_A_CELL: f64 = 16.0;
/// A cell is a whole number of these wide.
const BINS: usize = 1 << 14;

/// Its cells are narrower where there is more gas, as in a zoom-in.
pub struct SearchGrid {
    domain: Bounds,
    is_periodic: bool,
    side: usize,
    bins_per_length: Point,
    cell_of_bin: [Vec<u8>; 3],
}

impl SearchGrid {
    /// Collective.
    pub fn new(comm: &Comm, choice: &DomainChoice, sample: &GasSample) -> Self {
        let in_domain = sample.in_domain.max(1) as f64;
        let mut grid = Self {
            domain: choice.bounds,
            is_periodic: choice.periodic,
            side: ((in_domain / FEWEST_IN_A_CELL).cbrt() as usize).clamp(1, MOST_CELLS),
            bins_per_length: choice.bounds.size().map(|side| BINS as f64 / side),
            cell_of_bin: Default::default(),
        };
        grid.cell_of_bin = per_axis(|a| {
            let mut counts = vec![0; BINS];
            for particle in &sample.particles {
                counts[grid.bin(a, particle.position[a])] += 1 << sample.halvings;
            }
            comm.sum_in_place(&mut counts);
            let mut before = 0;
            let cell = |(bin, count): (usize, u64)| {
                let share = 0.5 * (bin as f64 / BINS as f64 + before as f64 / in_domain);
                before += count;
                (share * grid.side as f64) as u8
            };
            counts.into_iter().enumerate().map(cell).collect()
        });
        grid
    }

    pub fn cell_count(&self) -> usize {
        self.side.pow(3)
    }

    #[inline]
    fn bin(&self, axis: usize, coordinate: f64) -> usize {
        (((coordinate - self.domain.min[axis]) * self.bins_per_length[axis]) as usize).min(BINS - 1)
    }

    #[inline]
    fn along(&self, axis: usize, coordinate: f64) -> usize {
        self.cell_of_bin[axis][self.bin(axis, coordinate)].into()
    }

    #[inline]
    pub fn cell(&self, position: Point) -> usize {
        let [x, y, z] = per_axis(|a| self.along(a, position[a]));
        x + self.side * (y + self.side * z)
    }

    /// Visits the cells that `bounds` or their periodic images meet, each once, in runs.
    pub fn for_cells_in(&self, bounds: &Bounds, mut visit: impl FnMut(Range<usize>)) {
        let [xs, ys, zs] = per_axis(|a| runs(self.met_along(a, bounds)));
        for z in zs.into_iter().flatten() {
            for y in ys.iter().cloned().flatten() {
                let row = self.side * (y + self.side * z);
                xs.iter().for_each(|xs| visit(row + xs.start..row + xs.end));
            }
        }
    }

    /// A bit for each cell.
    fn met_along(&self, axis: usize, bounds: &Bounds) -> u64 {
        let [min, max] = [self.domain.min[axis], self.domain.max[axis]];
        let period = max - min;
        let rounding = 1e-9 * (period + max.abs());
        let nearest = ((self.domain.centre()[axis] - bounds.centre()[axis]) / period).round();
        let turns = if self.is_periodic {
            &[nearest - 1.0, nearest, nearest + 1.0][..]
        } else {
            &[0.0]
        };
        let images = turns
            .iter()
            .map(|turns| [bounds.min[axis] - rounding, bounds.max[axis] + rounding].map(|end| end + turns * period));
        images
            .filter(|&[low, high]| low <= max && high >= min)
            .fold(0, |met, [low, high]| {
                met | u64::MAX << self.along(axis, low) & u64::MAX >> (MOST_CELLS - 1 - self.along(axis, high))
            })
    }
}

/// Of the bits that are set.
fn runs(mut bits: u64) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    while bits != 0 {
        let start = bits.trailing_zeros();
        let end = start + (bits >> start).trailing_ones();
        runs.push(start as usize..end as usize);
        bits &= u64::MAX.checked_shl(end).unwrap_or(0);
    }
    runs
}

/// For each cell of a grid, no more halvings than any of some thinnings has within it.
pub struct LeastHalvings<'a> {
    pub grid: &'a SearchGrid,
    pub of_cells: Vec<u8>,
}

impl<'a> LeastHalvings<'a> {
    pub fn of<'t>(grid: &'a SearchGrid, thinnings: impl Iterator<Item = &'t Thinning>) -> Self {
        let mut of_cells = vec![u8::MAX; grid.cell_count()];
        for (bounds, halvings) in thinnings.flat_map(Thinning::zones) {
            grid.for_cells_in(&bounds, |cells| {
                of_cells[cells].iter_mut().for_each(|least| *least = halvings.min(*least))
            });
        }
        Self { grid, of_cells }
    }

    /// Collective. The ranks share the work.
    pub fn of_many(comm: &Comm, grid: &'a SearchGrid, thinnings: &[&Thinning]) -> Self {
        let mut least = Self::of(grid, thinnings.iter().copied().skip(comm.rank()).step_by(comm.size()));
        comm.least_in_place(&mut least.of_cells);
        least
    }

    #[inline]
    pub fn keeps(&self, index: u64, position: Point) -> bool {
        Draw::Thinning.keeps(index, self.of_cells[self.grid.cell(position)].into())
    }

    /// About how many of the particles that this rank reads are kept.
    pub fn estimate(&self, sample: &GasSample) -> f64 {
        let share = |position| (-f64::from(self.of_cells[self.grid.cell(position)])).exp2();
        sample.particles.iter().map(|particle| share(particle.position)).sum::<f64>()
            * f64::from(sample.halvings).exp2()
    }
}

#[test]
fn it_keeps_all_that_a_thinning_keeps_and_little_more() {
    use super::Region;
    use crate::snapshot::SampledParticle;
    use proptest::array::uniform3;
    use rand::{Rng, SeedableRng};
    let comm = &Comm::alone();
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    // It crowds towards one corner.
    let mut particle = |_| SampledParticle {
        position: per_axis(|a| [2.0, 3.0, 2.0][a] * rng.random::<f64>().powi(2) - 1.0),
        mass: 1.0,
    };
    let sample = GasSample {
        particles: (0..40_000).map(&mut particle).collect(),
        halvings: 8,
        in_domain: 40_000 << 8,
    };
    let cases = (uniform3(-1.0..1.0), uniform3(0.01..0.3), proptest::bool::ANY, -3..3);
    crate::testing::check(40, cases, |(centre, size, periodic, turns)| {
        let choice = DomainChoice::without_images(Bounds { min: [-1.0; 3], max: [1.0, 2.0, 1.0] }, periodic);
        let shift = if periodic { 6.0 * f64::from(turns) } else { 0.0 };
        let region = Region::new(&choice, centre.map(|along: f64| along + shift), size);
        let thinning = Thinning::plan(comm, &[(region, None)], &sample, 0.01).remove(0);
        let grid = SearchGrid::new(comm, &choice, &sample);
        let least = LeastHalvings::of_many(comm, &grid, &[&thinning]);
        for (index, particle) in (0..).zip(&sample.particles) {
            assert!(least.keeps(index, particle.position) || thinning.multiplicity(index, particle.position) == 0);
        }
        assert!(least.estimate(&sample) < 3.0 * thinning.kept as f64);
    });
}
