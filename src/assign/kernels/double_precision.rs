//! One cell in double precision, for the cells that single precision would get wrong: those far
//! from all their neighbours, those with tied distances and those with very many particles.

use super::candidates::{Candidates, Frame};
use super::fit;
use super::shapes::Flat;
use super::sources::Sources;
use super::sums::{CellValues, Neighbours, kernel_mean, shaped_mean};
use crate::geometry::{Cell, distance2, per_axis};

/// Squared distances that differ by less than this share are tied.
const TIED: f64 = 1e-11;

#[derive(Default)]
pub struct DoublePrecisionCell {
    distances2: Vec<f64>,
    sorted: Vec<u64>,
    rows: Vec<u32>,
    weights: Vec<f64>,
    /// From the cell centre; only a fit needs them.
    offsets: [Vec<f32>; 3],
}

impl DoublePrecisionCell {
    /// The values of a cell whose neighbours are all among `candidates`, and those neighbours.
    pub(super) fn cell(
        &mut self,
        sources: &Sources,
        candidates: &Candidates,
        frame: &Frame,
        cell: Cell,
    ) -> (CellValues<f64>, Neighbours<'_, f64>) {
        let particles = sources.particles;
        let order = sources.params.order;
        self.measure(sources, candidates, frame, cell);
        self.sorted.clear();
        self.sorted.extend(self.distances2.iter().map(|distance2| distance2.to_bits()));
        let (_, kth, _) = self.sorted.select_nth_unstable(sources.params.neighbours as usize - 1);
        let length2 = f64::from_bits(*kth).max(1.0);

        let with_ties2 = length2 * (1.0 + TIED);
        let mut count = 0;
        let mut nearest2 = length2;
        self.rows.resize(candidates.len(), 0);
        for (n, &row) in candidates.rows().iter().enumerate() {
            let distance2 = self.distances2[n];
            self.rows[count] = row;
            self.distances2[count] = distance2;
            if order > 0 {
                self.offsets.iter_mut().for_each(|offsets| offsets[count] = offsets[n]);
            }
            count += usize::from(distance2 <= with_ties2);
            nearest2 = if distance2 < nearest2 { distance2 } else { nearest2 };
        }
        self.weights.resize(count, 0.0);
        let mut neighbours = Neighbours {
            rows: &self.rows[..count],
            distances2: &self.distances2[..count],
            weights: &mut self.weights,
            length2,
            coordinates: per_axis(|a| &self.offsets[a][..]),
            centres: [0.0; 3],
        };
        let mut values = kernel_mean(sources.params.kernel, &mut neighbours, particles);
        if values.total_weight.is_normal() && nearest2 < length2 * (1.0 - TIED) {
            fit::improve(order, &neighbours, &particles.velocity_mass, &mut values);
            return (values, neighbours);
        }
        neighbours.length2 = length2 * (1.0 + 2.0 * TIED);
        (shaped_mean::<Flat, f64>(&mut neighbours, particles, None), neighbours)
    }

    /// Works out the distance and the offset of each candidate, in cells.
    fn measure(&mut self, sources: &Sources, candidates: &Candidates, frame: &Frame, cell: Cell) {
        let centre = cell.map(|index| (f64::from(index) + 0.5) * frame.spacing);
        let rough = candidates.coordinates();
        let rough_centre = frame.cell_centre(cell);
        self.distances2.clear();
        self.offsets.iter_mut().for_each(Vec::clear);
        for (n, &row) in candidates.rows().iter().enumerate() {
            let mut offset = per_axis(|a| sources.particles.position[row as usize][a] - centre[a]);
            if sources.domain.periodic {
                // The rough coordinates tell which image the candidate is.
                for (a, side) in sources.domain.extent().into_iter().enumerate() {
                    let shift = f64::from(rough[a][n] - rough_centre[a]) * frame.spacing - offset[a];
                    offset[a] += if shift.abs() > 0.5 * side { side.copysign(shift) } else { 0.0 };
                }
            }
            let offset = offset.map(|along| along * frame.per_spacing);
            self.distances2.push(distance2([0.0; 3], offset));
            if sources.params.order > 0 {
                self.offsets
                    .iter_mut()
                    .zip(offset)
                    .for_each(|(offsets, along)| offsets.push(along as f32));
            }
        }
    }
}
