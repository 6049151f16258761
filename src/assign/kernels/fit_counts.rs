//! How the fits fared.

use crate::comm::Comm;

/// How many cells were assigned, and in how many the fit fell short.
#[derive(Clone, Copy, Default)]
pub struct FitCounts {
    pub cells: u64,
    pub below_linear: u64,
    pub below_quadratic: u64,
    /// The limiter changed the fit.
    pub limited: u64,
}

impl FitCounts {
    /// Collective.
    pub fn over_ranks(self, comm: &Comm) -> Self {
        let [cells, below_linear, below_quadratic, limited] =
            comm.sum([self.cells, self.below_linear, self.below_quadratic, self.limited]);
        Self { cells, below_linear, below_quadratic, limited }
    }
}

impl std::ops::AddAssign for FitCounts {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.below_linear += other.below_linear;
        self.below_quadratic += other.below_quadratic;
        self.limited += other.limited;
    }
}
