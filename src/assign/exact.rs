//! One cell in double precision, for the cells that single precision would get wrong: those far
//! from all their neighbours, those with tied distances and those with very many particles.

use super::candidates::{Candidates, Frame};
use super::filler::Sources;
use super::kernel::Flat;
use super::sums::{CellValues, Neighbours, kernel_mean, shaped_mean};
use crate::geometry::{Cell, per_axis};

/// Squared distances that differ by less than this share are tied.
const TIED: f64 = 1e-11;

#[derive(Default)]
pub struct Exact {
    distances2: Vec<f64>,
    sorted: Vec<u64>,
    rows: Vec<u32>,
    weights: Vec<f64>,
}

impl Exact {
    pub fn cell(&mut self, sources: &Sources, candidates: &Candidates, frame: &Frame, cell: Cell) -> CellValues<f64> {
        let (particles, domain) = (sources.particles, sources.domain);
        let centre = cell.map(|index| (f64::from(index) + 0.5) * frame.spacing);
        let (rough, rough_centre) = (candidates.coordinates(), frame.cell_centre(cell));
        let distance2 = |(n, &row): (usize, &u32)| {
            let mut offset = per_axis(|a| particles.position[row as usize][a] - centre[a]);
            if domain.periodic {
                // The rough coordinates tell which image the candidate is.
                for (a, side) in domain.extent().into_iter().enumerate() {
                    let shift = f64::from(rough[a][n] - rough_centre[a]) * frame.spacing - offset[a];
                    offset[a] += if shift.abs() > 0.5 * side { side.copysign(shift) } else { 0.0 };
                }
            }
            (offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2])
                * frame.per_spacing
                * frame.per_spacing
        };
        self.distances2.clear();
        self.distances2.extend(candidates.rows().iter().enumerate().map(distance2));
        self.sorted.clear();
        self.sorted.extend(self.distances2.iter().map(|distance2| distance2.to_bits()));
        let length2 =
            f64::from_bits(*self.sorted.select_nth_unstable(sources.params.neighbours as usize - 1).1).max(1.0);

        let (with_ties2, mut count, mut nearest2) = (length2 * (1.0 + TIED), 0, length2);
        self.rows.resize(candidates.len(), 0);
        for (n, &row) in candidates.rows().iter().enumerate() {
            let distance2 = self.distances2[n];
            (self.rows[count], self.distances2[count]) = (row, distance2);
            count += usize::from(distance2 <= with_ties2);
            nearest2 = if distance2 < nearest2 { distance2 } else { nearest2 };
        }
        self.weights.resize(count, 0.0);
        let mut neighbours = Neighbours {
            rows: &self.rows[..count],
            distances2: &self.distances2[..count],
            weights: &mut self.weights,
            length2,
        };
        let values = kernel_mean(sources.params.kernel, &mut neighbours, particles);
        if values.total_weight.is_normal() && nearest2 < length2 * (1.0 - TIED) {
            return values;
        }
        neighbours.length2 = length2 * (1.0 + 2.0 * TIED);
        shaped_mean::<Flat, f64>(&mut neighbours, particles, None)
    }
}
