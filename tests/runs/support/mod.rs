mod binary;
mod gas;
mod job;
mod other_formats;
mod result;

pub use binary::Binary;
pub use gas::{Gas, waves};
pub use job::Job;
pub use other_formats::{phantom, tipsy};
pub use result::{Cell, ResultFile};

pub type Point = [f64; 3];

pub fn norm(vector: Point) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}

pub fn minus(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] - b[axis])
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Unlike `f64::max`, this does not pass over NaN or an empty list.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}
