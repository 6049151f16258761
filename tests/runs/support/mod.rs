mod attributes;
mod binary;
mod gas;
mod grid;
mod job;
mod other_formats;
mod result;
mod summary;

pub use attributes::{add_column, set, set_text};
pub use binary::Binary;
pub use gas::{Gas, waves};
pub use job::Job;
pub use other_formats::{phantom, phantom_with, tipsy};
pub use result::{Cell, ResultFile};
pub use summary::Summary;

pub type Point = [f64; 3];

pub fn norm(vector: Point) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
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

pub fn plus(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] + b[axis])
}

pub fn rms(vectors: impl IntoIterator<Item = Point>) -> f64 {
    let squares: Vec<f64> = vectors.into_iter().map(|vector| norm(vector).powi(2)).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

pub fn mean(vectors: &[Point]) -> Point {
    vectors
        .iter()
        .copied()
        .fold([0.0; 3], plus)
        .map(|sum| sum / vectors.len() as f64)
}

/// The rms difference of two lists of vectors, over the rms of the second.
pub fn relative_error(found: &[Point], truth: &[Point]) -> f64 {
    assert_eq!(found.len(), truth.len());
    let misses: f64 = found
        .iter()
        .zip(truth)
        .map(|(&found, &truth)| norm(minus(found, truth)).powi(2))
        .sum();
    (misses / truth.iter().map(|&truth| norm(truth).powi(2)).sum::<f64>()).sqrt()
}

/// The setting that names one of the public snapshots in `VORTEXP_TEST_DATA`.
pub fn public_input(name: &str) -> String {
    format!("input.path={}", public_snapshot(name))
}

pub fn public_snapshot(name: &str) -> String {
    let folder = std::env::var("VORTEXP_TEST_DATA").expect("VORTEXP_TEST_DATA names the folder of public snapshots");
    std::path::absolute(folder).unwrap().join(name).display().to_string()
}

#[track_caller]
pub fn assert_close(found: f64, truth: f64, share: f64) {
    assert!((found - truth).abs() <= share * truth.abs(), "{found} is not {truth}");
}
