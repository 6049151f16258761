//! A periodic box with scaled copies of the mock cluster in even gas, in the same units.

use super::cluster::{Cluster, DRIFT, HALO_RADIUS, SHOCK_RADIUS, density, within_halo};
use super::{Column, DENSITY, GADGET_UNITS, INTERNAL_ENERGY, MASS, Model, POSITION, VELOCITY};
use crate::geometry::{Point, dot, per_axis};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

/// Each halo has a cube of this side to itself, in which its infall dies away.
const CELL: f64 = 24_000.0;
/// From the middle of its cube, along each axis.
const MOST_DISPLACEMENT: f64 = 3000.0;
/// There are from 2³ to 5³ halos, with at least this many particles of the box for each if that can be.
const PARTICLES_PER_HALO: f64 = 50_000.0;
/// Of the largest halo, within its radius, which is that of its shock. The nth has n to this power of it.
const LARGEST_MASS: f64 = 4e4;
const POWER_OF_RANK: f64 = -0.7;
/// All of a halo's gas, over the mass within its radius.
const GAS_SHARE: f64 = 0.24;
/// Of all particles.
const SHARE_IN_HALOS: f64 = 0.35;
/// Of the long waves that move the halos.
const WAVE_SPEED: f64 = 300.0;

struct Halo {
    /// It may lie beyond the box.
    centre: Point,
    mass: f64,
    /// Its lengths and speeds over those of the mock cluster.
    scale: f64,
    /// A further factor on its turbulence.
    stirring: f64,
    /// The index after that of its last particle.
    end: u64,
}

pub struct Halos {
    cluster: Cluster,
    cells: usize,
    /// By falling mass.
    halos: Vec<Halo>,
    halo_of_cell: Vec<usize>,
    particle_mass: f64,
    even_density: f64,
}

impl Halos {
    pub fn new(count: u64, seed: u64) -> Self {
        let mut rng = Pcg64::seed_from_u64(!seed);
        let cells = ((count as f64 / PARTICLES_PER_HALO).cbrt() as usize).clamp(2, 5);
        let mut places: Vec<usize> = (0..cells.pow(3)).collect();
        places.shuffle(&mut rng);
        let share = |rank: usize| (rank as f64 + 1.0).powf(POWER_OF_RANK);
        let all_shares: f64 = (0..places.len()).map(share).sum();
        let mut halo_of_cell = vec![0; places.len()];
        let mut so_far = 0.0;
        let halo = |(rank, &place): (usize, &usize)| {
            halo_of_cell[place] = rank;
            so_far += share(rank) / all_shares;
            // The cubes are centred on the box's corner, so some halos cross its faces.
            let middle = per_axis(|a| (place / cells.pow(a as u32) % cells) as f64 * CELL);
            Halo {
                centre: middle.map(|along| (along + rng.random_range(-MOST_DISPLACEMENT..MOST_DISPLACEMENT)).round()),
                mass: LARGEST_MASS * share(rank),
                scale: share(rank).cbrt(),
                stirring: rng.random_range(0.6..1.8),
                end: (so_far * SHARE_IN_HALOS * count as f64) as u64,
            }
        };
        let halos = places.iter().enumerate().map(halo).collect();
        let all_gas = GAS_SHARE * LARGEST_MASS * all_shares / SHARE_IN_HALOS;
        Self {
            cluster: Cluster::new(count, seed),
            cells,
            halos,
            halo_of_cell,
            particle_mass: all_gas / count as f64,
            even_density: (1.0 - SHARE_IN_HALOS) * all_gas / (cells as f64 * CELL).powi(3),
        }
    }

    /// Anywhere within the halos' cubes, with the halo of its cube.
    fn place(&self, index: u64, rng: &mut Pcg64) -> (Point, &Halo) {
        if let Some(halo) = self.halos.get(self.halos.partition_point(|halo| halo.end <= index)) {
            let (offset, _) = within_halo(rng);
            return (per_axis(|a| halo.centre[a] + halo.scale * offset[a]), halo);
        }
        let [x, y, z] = per_axis(|_| rng.random_range(0..self.cells));
        let position = [x, y, z].map(|cell| (cell as f64 + rng.random_range(-0.5..0.5)) * CELL);
        (position, &self.halos[self.halo_of_cell[x + self.cells * (y + self.cells * z)]])
    }
}

impl Model for Halos {
    fn box_size(&self) -> f64 {
        self.cells as f64 * CELL
    }

    fn units(&self) -> &'static [(&'static str, f64)] {
        GADGET_UNITS
    }

    fn columns(&self) -> &'static [Column] {
        &[POSITION, VELOCITY, MASS, INTERNAL_ENERGY, DENSITY]
    }

    fn particle(&self, index: u64, rng: &mut Pcg64, values: &mut Vec<f32>) {
        let side = self.box_size();
        let (position, halo) = self.place(index, rng);
        let offset = per_axis(|a| (position[a] - halo.centre[a]) / halo.scale);
        let radius = dot(offset, offset).sqrt();
        let flow = self.cluster.flow(offset);
        let own = per_axis(|a| flow.bulk[a] - DRIFT[a] + halo.stirring * (flow.velocity[a] - flow.bulk[a]));
        let wave = per_axis(|a| WAVE_SPEED * (TAU * position[(a + 1) % 3] / side).sin());
        let of_halo = if radius < HALO_RADIUS {
            density(GAS_SHARE * LARGEST_MASS, radius)
        } else {
            0.0
        };
        values.extend(position.map(|x| (x.rem_euclid(side) as f32).min((side as f32).next_down())));
        values.extend(per_axis(|a| (wave[a] + halo.scale * own[a]) as f32));
        values.extend(
            [
                self.particle_mass,
                halo.scale.powi(2) * flow.internal_energy,
                self.even_density + of_halo,
            ]
            .map(|value| value as f32),
        );
    }

    fn catalogue(&self) -> Option<String> {
        let row = |halo: &Halo| {
            let [x, y, z] = halo.centre.map(|along| along.rem_euclid(self.box_size()));
            format!("{x} {y} {z} {:.1} {:.1}\n", halo.scale * SHOCK_RADIUS, halo.mass)
        };
        Some(format!(
            "# x y z radius mass\n{}",
            self.halos.iter().map(row).collect::<String>()
        ))
    }
}
