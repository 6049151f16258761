//! Seeded particle sets, and their HDF5 files.

use super::Point;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::f64::consts::TAU;
use std::path::Path;

#[derive(Clone)]
pub struct Gas {
    pub box_size: f64,
    pub position: Vec<Point>,
    pub velocity: Vec<Point>,
    pub mass: Vec<f64>,
    pub density: Vec<f64>,
    pub mach: Vec<f64>,
    pub viscosity: Vec<f64>,
}

/// The compressive and the solenoidal part of a periodic flow in the unit box.
pub fn waves(at: Point) -> [Point; 2] {
    [at.map(|x| (TAU * x).sin()), [1, 2, 0].map(|axis| (TAU * at[axis]).cos())]
}

impl Gas {
    /// In the unit box, moving with [`waves`], with uneven masses and densities.
    pub fn at(position: Vec<Point>) -> Self {
        let mut rng = Pcg64::seed_from_u64(7);
        let mut uneven = || position.iter().map(|_| rng.random_range(0.5..2.0)).collect();
        let mass = uneven();
        let density = uneven();
        let mach = uneven();
        let viscosity = uneven();
        let gas = Self {
            box_size: 1.0,
            position,
            velocity: Vec::new(),
            mass,
            density,
            mach,
            viscosity,
        };
        gas.moving(|at| [0, 1, 2].map(|axis| waves(at)[0][axis] + waves(at)[1][axis]))
    }

    /// `uniform` particles in the unit box, and Gaussian blobs of a count, a centre and a width.
    pub fn clumpy(seed: u64, uniform: usize, blobs: &[(usize, Point, f64)]) -> Self {
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut position: Vec<Point> = (0..uniform).map(|_| rng.random()).collect();
        for &(count, centre, width) in blobs {
            position.extend(
                (0..count).map(|_| centre.map(|x| (x + width * rng.sample::<f64, _>(StandardNormal)).rem_euclid(1.0))),
            );
        }
        Self::at(position)
    }

    /// Refined several times, also across the periodic faces.
    pub fn standard() -> Self {
        Self::clumpy(
            1,
            12_000,
            &[
                (6000, [0.5, 0.4, 0.6], 0.03),
                (3000, [0.52, 0.42, 0.6], 0.004),
                (4000, [0.0, 0.98, 0.3], 0.03),
            ],
        )
    }

    /// A small cube of gas, with sharp edges, in an empty box.
    pub fn zoom() -> Self {
        let cube = Self::clumpy(2, 20_000, &[]);
        let position = cube
            .position
            .iter()
            .map(|at| [0, 1, 2].map(|axis| [0.43, 0.5, 0.61][axis] + 0.005 * at[axis]))
            .collect();
        Self { position, ..cube }
    }

    /// Single precision holds it exactly.
    pub fn rounded() -> Self {
        let mut gas = Self::clumpy(9, 3000, &[]);
        let vectors = gas
            .position
            .as_flattened_mut()
            .iter_mut()
            .chain(gas.velocity.as_flattened_mut());
        vectors
            .chain(&mut gas.density)
            .for_each(|value| *value = f64::from(*value as f32));
        gas.mass.fill(0.25);
        gas
    }

    pub fn lattice(side: usize) -> Self {
        Self::at(
            (0..side.pow(3))
                .map(|n| [n % side, n / side % side, n / side / side].map(|i| i as f64 / side as f64))
                .collect(),
        )
    }

    /// A lattice whose particles crowd to a contrast of 27, with masses that keep the density at 1.
    pub fn bunched(side: usize) -> Self {
        let lattice = Self::lattice(side).placed(|at| at.map(|x| x + 0.5 / side as f64));
        let volume = |at: &Point| at.iter().map(|x| (1.0 + 0.5 * (2.0 * TAU * x).cos()) / side as f64).product();
        let mass = lattice.position.iter().map(volume).collect();
        Self { mass, ..lattice }.placed(|at| at.map(|x| x + 0.25 / TAU * (2.0 * TAU * x).sin()))
    }

    pub fn moving(mut self, velocity: impl Fn(Point) -> Point) -> Self {
        self.velocity = self.position.iter().map(|&at| velocity(at)).collect();
        self
    }

    /// With the same velocities at other places.
    pub fn placed(mut self, place: impl Fn(Point) -> Point) -> Self {
        self.position.iter_mut().for_each(|at| *at = place(*at));
        self
    }

    pub fn id(index: usize) -> u64 {
        1000 + 3 * index as u64
    }

    pub fn write(&self, path: &Path) {
        self.write_member(path, 0..self.position.len(), 1);
    }

    /// Only what a plain run reads, in chunks of some rows and columns.
    pub fn write_compressed(&self, path: &Path, [rows, columns]: [usize; 2]) {
        let file = hdf5::File::create(path).unwrap();
        super::set(&file, "Header", "BoxSize", 1.0).unwrap();
        let group = file.create_group("PartType0").unwrap();
        let builder = || group.new_dataset_builder().shuffle().deflate(1).fletcher32();
        for (name, column) in [("Coordinates", &self.position), ("Velocities", &self.velocity)] {
            builder()
                .chunk((rows, columns))
                .with_data(ndarray::ArrayView2::from(&column[..]))
                .create(name)
                .unwrap();
        }
        builder().chunk(rows).with_data(&self.mass).create("Masses").unwrap();
        builder()
            .chunk(rows)
            .with_data(&(0..self.mass.len()).map(Gas::id).collect::<Vec<_>>())
            .create("ParticleIDs")
            .unwrap();
    }

    pub fn write_member(&self, path: &Path, rows: std::ops::Range<usize>, files: i32) {
        let file = hdf5::File::create(path).unwrap();
        let header = file.create_group("Header").unwrap();
        header.new_attr_builder().with_data(&[self.box_size]).create("BoxSize").unwrap();
        header
            .new_attr_builder()
            .with_data(&[files])
            .create("NumFilesPerSnapshot")
            .unwrap();
        header
            .new_attr_builder()
            .with_data(&[self.position.len() as u64, 0])
            .create("NumPart_Total")
            .unwrap();
        if rows.is_empty() {
            return;
        }
        let gas = file.create_group("PartType0").unwrap();
        for (name, column) in [("Coordinates", &self.position), ("Velocities", &self.velocity)] {
            gas.new_dataset_builder()
                .with_data(ndarray::ArrayView2::from(&column[rows.clone()]))
                .create(name)
                .unwrap();
        }
        let scalars = [
            ("Masses", &self.mass),
            ("Density", &self.density),
            ("MachNumber", &self.mach),
            ("ArtificialViscosity", &self.viscosity),
        ];
        for (name, column) in scalars.into_iter().filter(|(_, column)| !column.is_empty()) {
            gas.new_dataset_builder().with_data(&column[rows.clone()]).create(name).unwrap();
        }
        gas.new_dataset_builder()
            .with_data(&rows.map(Self::id).collect::<Vec<_>>())
            .create("ParticleIDs")
            .unwrap();
    }
}
