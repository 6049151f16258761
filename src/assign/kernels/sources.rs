//! What every cell is assigned from.

use crate::geometry::Domain;
use crate::params::{AssignmentParams, CellScalar};
use crate::particles::{Particles, Tree};

pub struct Sources<'a> {
    pub domain: &'a Domain,
    pub particles: &'a Particles,
    pub tree: &'a Tree<'a>,
    pub params: &'a AssignmentParams,
    pub scalars: &'a [CellScalar],
}
