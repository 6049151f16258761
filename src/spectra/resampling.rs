//! From a level of the mesh to the points of a cube.
//!
//! Where that level ends, its cells are the cubic interpolation of a coarser one. Boxes of points that lie wholly there
//! take that step and their own in one, from far fewer cells.

use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};
use crate::mesh::{CUBIC, FetchedGhosts, Field, Ghosts, Layout, Mesh, MeshField, SeparableMap, Taps};
use crate::tasks;

/// Those of each point along each axis.
type TapsOfPoints = [Vec<Taps>; 3];

struct BoxOfPoints {
    /// Among the own boxes.
    number: usize,
    windowed: SeparableMap,
    /// To the sum of its points' values without the window.
    sum: SeparableMap,
}

pub struct Resampling {
    /// For each level that any rank reads: its cells, and the own boxes that are made from them.
    of_levels: Vec<(Ghosts, Vec<BoxOfPoints>)>,
}

impl Resampling {
    /// Collective. The `taps` are on the `finest` level that is read, with the window and without it.
    pub fn new(comm: &Comm, mesh: &Mesh, finest: usize, points: &Layout, mut taps: [TapsOfPoints; 2]) -> Self {
        let mut left: Vec<usize> = (0..points.own_boxes().len()).collect();
        let mut of_levels = Vec::new();
        for level in (0..=finest).rev() {
            let boxes = tasks::map(left, |number| BoxOfPoints::new(number, points.own_boxes()[number], &taps));
            let (own, others): (Vec<_>, Vec<_>) = boxes
                .into_iter()
                .partition(|of_box| level == 0 || mesh.levels[level].meets(&of_box.windowed.support()));
            left = others.iter().map(|of_box| of_box.number).collect();
            let [in_all, left_in_all] = comm.sum([own.len() as u64, left.len() as u64]);
            if in_all > 0 {
                let supports: Vec<CellBox> = own.iter().map(|of_box| of_box.windowed.support()).collect();
                of_levels.push((Ghosts::new(comm, &mesh.levels[..=level], &supports, 0, mesh.faces()), own));
            }
            if left_in_all == 0 {
                break;
            }
            taps = taps.map(|taps| taps.map(|along| tasks::map(&along, Taps::on_coarser_level)));
        }
        Self { of_levels }
    }

    /// Collective. The windowed values, and the sum of all without the window.
    pub fn apply(&self, comm: &Comm, field: &MeshField<3>) -> (Field<[f32; 3]>, [f64; 3]) {
        let fetched: Vec<_> = self.of_levels.iter().map(|(ghosts, _)| ghosts.fetch(comm, field)).collect();
        let mut boxes = Vec::new();
        for ((_, own), fetched) in self.of_levels.iter().zip(&fetched) {
            boxes.extend(own.iter().enumerate().map(|(place, of_box)| (of_box, fetched, place)));
        }
        boxes.sort_by_key(|(of_box, ..)| of_box.number);
        let of_box = |(of_box, fetched, place): (&BoxOfPoints, &FetchedGhosts<_>, usize)| {
            let cells = fetched.tile::<CUBIC>(place);
            (of_box.windowed.apply(&cells), of_box.sum.apply(&cells).values[0].map(f64::from))
        };
        let (tiles, sums): (Vec<_>, Vec<_>) = tasks::map(boxes, of_box).into_iter().unzip();
        (tiles, comm.exact_sum(&sums))
    }
}

impl BoxOfPoints {
    fn new(number: usize, points: CellBox, [windowed, plain]: &[TapsOfPoints; 2]) -> Self {
        let of_axis = |a: usize| &plain[a][points.lo[a] as usize..points.hi[a] as usize];
        let sums = per_axis(|a| Taps::sum(of_axis(a).iter().map(|taps| (1.0, taps.clone()))));
        Self {
            number,
            windowed: SeparableMap::new(points, |axis, point| windowed[axis][point as usize].clone()),
            sum: SeparableMap::new(CellBox::cube([0; 3], 1), |axis, _| sums[axis].clone()),
        }
    }
}
