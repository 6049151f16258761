//! The kinetic energy and the spectrum of each part of the velocity so far.

use super::integrals::{Flow, Integrals};
use crate::spectra::Analyser;

pub struct Tally<'a> {
    pub integrals: Integrals<'a>,
    pub analyser: Option<Analyser>,
    pub energies: Vec<(&'static str, f64)>,
}

impl Tally<'_> {
    pub fn add(&mut self, name: &'static str, flow: Flow) {
        let comm = self.integrals.comm;
        self.energies.push((name, comm.phase("sums", || self.integrals.kinetic_energy(flow))));
        if let Some(analyser) = &mut self.analyser {
            comm.phase("spectra", || analyser.add(comm, name, flow.field));
        }
    }
}
