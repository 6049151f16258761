//! Catalogues of halos, found by their content, and the sample that is chosen from one.

mod ahf;
mod files;
mod hosts;
mod listing;
mod plain_table;
mod rockstar;
mod simulation;
mod soap;
mod subfind_binary;
mod subfind_hdf5;
mod text;

#[cfg(any(test, fuzzing))]
pub use files::read_any;
pub use listing::Halo;

use super::Snapshot;
use super::cosmology::GRAMS_PER_SOLAR_MASS;
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{Exponents, HaloParams, MOST_HALOS, word};
use listing::{Listing, MassUnit};
use simulation::Simulation;

impl Snapshot {
    /// Collective. The halos that the user asks for, by falling mass, in this snapshot's units.
    pub fn halos(&self, comm: &Comm, params: &HaloParams) -> Result<Vec<Halo>> {
        let simulation = Simulation {
            header: &self.header,
            units: &self.units,
            radius: params.radius,
        };
        let read = || {
            let halos = self.choose(files::read(&params.catalogue, &simulation)?, params)?;
            Ok(bytemuck::cast_slice(&halos).to_vec())
        };
        let bytes = comm.on_root(read).map_err(|error| error.within(params.catalogue.display()))?;
        Ok(bytemuck::pod_collect_to_vec(&bytes))
    }

    fn choose(&self, listing: Listing, params: &HaloParams) -> Result<Vec<Halo>> {
        let Listing { kind, rows, mut halos, mass_unit, hosts } = listing;
        let own_unit = self.units.of(Exponents::MASS).to_cgs;
        let (in_grams, to_snapshot) = match mass_unit {
            MassUnit::OfSnapshot => (own_unit, Some(1.0)),
            MassUnit::Grams(grams) => (Some(grams), own_unit.map(|own| grams / own)),
        };
        let has_masses = halos.iter().all(|halo| !halo.mass.is_nan());
        if let Some(least) = params.min_mass {
            let in_grams = match in_grams {
                _ if !has_masses => Err("the catalogue has no masses"),
                None => Err(
                    "the snapshot does not state its unit of mass and its h; set input.units.mass_in_g and input.hubble_param",
                ),
                Some(in_grams) => Ok(in_grams),
            };
            let in_suns = in_grams.map_err(|cause| bad_input!("halos.min_mass is in solar masses, but {cause}"))?
                / GRAMS_PER_SOLAR_MASS;
            halos.retain(|halo| halo.mass * in_suns >= least);
        }
        if to_snapshot.is_none() {
            log::warn!(
                "the snapshot does not state its unit of mass, so the halos' masses are left out; set input.units.mass_in_g"
            );
        }
        let size = |halo: &Halo| if has_masses { halo.mass } else { halo.radius };
        halos.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let is_host = |halo: &Halo| hosts.as_ref().is_none_or(|hosts| !hosts.is_within_another(halo.row as usize));
        let converted = |halo: Halo| Halo { mass: halo.mass * to_snapshot.unwrap_or(f64::NAN), ..halo };
        let most = params.count.unwrap_or(MOST_HALOS + 1);
        let chosen: Vec<Halo> = halos.into_iter().filter(is_host).take(most as usize).map(converted).collect();
        if chosen.len() > MOST_HALOS as usize {
            return Err(bad_input!(
                "a sample has at most {MOST_HALOS} halos; set halos.count or halos.min_mass"
            ));
        }
        log::info!(
            "catalogue: {} ({kind}, {rows} rows), of which {} halo(s) are taken, with the radius {}",
            params.catalogue.display(),
            chosen.len(),
            word(params.radius)
        );
        Ok(chosen)
    }
}

#[cfg(test)]
mod tests;
