//! The four tests of the paper's section 3, in the unit box.

use super::{Column, Kind, MACH, MASS, Model, POSITION, VELOCITY};
use crate::geometry::{Point, distance2, per_axis};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

const BLOBS: usize = 100;
const BLOB_WIDTH: f64 = 0.02;
const MODES: usize = 25;
const COMPRESSIVE: Column = Column {
    label: "VCMP",
    dataset: "CompressiveVelocities",
    components: 3,
};

pub struct PaperTest {
    kind: Kind,
    count: u64,
    blobs: Vec<Point>,
    /// For each axis, mode and component of Test 4: the factors of the sine and the cosine.
    waves: [[[(f64, f64); 3]; MODES]; 3],
}

impl PaperTest {
    pub fn new(kind: Kind, count: u64, seed: u64) -> Self {
        let mut rng = Pcg64::seed_from_u64(seed.rotate_left(32));
        let blobs = (0..BLOBS).map(|_| per_axis(|_| rng.random_range(0.25..0.75))).collect();
        let mut wave = |axis: usize, mode: usize, component: usize| {
            let amplitude = ((mode + 1) as f64 / 5.0).powf(if axis == component { -1.0 / 2.0 } else { -1.0 / 3.0 });
            let (sine, cosine) = rng.random_range(0.0..TAU).sin_cos();
            (amplitude * cosine, amplitude * sine)
        };
        let waves = per_axis(|axis| std::array::from_fn(|mode| per_axis(|component| wave(axis, mode, component))));
        Self { kind, count, blobs, waves }
    }

    /// The compressive and the solenoidal velocity.
    fn components(&self, at: Point) -> [Point; 2] {
        let sine = |periods: f64, axis: usize| (TAU * periods * at[axis % 3]).sin();
        match self.kind {
            Kind::Test1 => [at.map(|x| x - 0.5), [0.0; 3]],
            Kind::Test2 => [[0.0; 3], [0.5 - at[1], at[0] - 0.5, 0.0]],
            Kind::Test3 => [per_axis(|a| sine(1.0, a)), per_axis(|a| sine(2.0, a + 1) + sine(3.0, a + 2))],
            _ => {
                let mut parts = [[0.0; 3]; 2];
                for (axis, modes) in self.waves.iter().enumerate() {
                    let turn = (TAU * at[axis]).sin_cos();
                    let (mut sine, mut cosine) = turn;
                    for mode in modes {
                        (0..3).for_each(|a| parts[usize::from(a != axis)][a] += mode[a].0 * sine + mode[a].1 * cosine);
                        (sine, cosine) = (sine * turn.1 + cosine * turn.0, cosine * turn.1 - sine * turn.0);
                    }
                }
                parts
            }
        }
    }
}

impl Model for PaperTest {
    fn box_size(&self) -> f64 {
        1.0
    }

    fn columns(&self) -> &'static [Column] {
        &[POSITION, VELOCITY, MASS, MACH, COMPRESSIVE]
    }

    /// The first quarter is uniform, and the rest lies in Gaussian blobs.
    fn particle(&self, index: u64, rng: &mut Pcg64, values: &mut Vec<f32>) {
        let position: Point = if index < self.count / 4 {
            per_axis(|_| rng.random())
        } else {
            self.blobs[index as usize % BLOBS].map(|centre| centre + BLOB_WIDTH * rng.sample::<f64, _>(StandardNormal))
        };
        let position = position.map(|x| (x as f32).clamp(0.0, 1f32.next_down()));
        let [compressive, solenoidal] = self.components(position.map(f64::from));
        values.extend(position);
        values.extend(per_axis(|a| (compressive[a] + solenoidal[a]) as f32));
        values.push(1.0 / self.count as f32);
        // Nothing is shocked in these flows; the shell is there to give the filter work.
        let in_shell = (distance2([0.5; 3], position.map(f64::from)).sqrt() - 0.3).abs() < 0.01;
        values.push(if in_shell { 4.0 } else { 0.0 });
        values.extend(compressive.map(|component| component as f32));
    }
}
