//! The way from the program's values to those that are written.

/// A value in the snapshot's units is the program's times `factor`, plus `offset`.
#[derive(Clone, Copy)]
pub struct Units<const N: usize> {
    pub factor: f64,
    pub offset: [f64; N],
}

impl<const N: usize> Units<N> {
    #[inline]
    pub fn of(&self, value: &[f32; N]) -> [f32; N] {
        std::array::from_fn(|n| (f64::from(value[n]) * self.factor + self.offset[n]) as f32)
    }
}
