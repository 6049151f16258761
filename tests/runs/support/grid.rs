//! Uniform grids in HDF5.

use super::{Job, Point};

impl Job {
    /// Writes `snap.hdf5` with a dataset for each name, from the values at the centres of a unit cube's cells.
    pub fn write_grid<const N: usize>(&self, cells: usize, names: [&str; N], values: impl Fn(Point) -> [f64; N]) {
        let file = hdf5::File::create(self.path("snap.hdf5")).unwrap();
        for (n, name) in names.into_iter().enumerate() {
            let at = |(x, y, z)| values([x, y, z].map(|index: usize| (index as f64 + 0.5) / cells as f64))[n];
            file.new_dataset_builder()
                .with_data(&ndarray::Array3::from_shape_fn([cells; 3], at))
                .create(name)
                .unwrap();
        }
    }
}
