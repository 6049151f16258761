//! The snapshot that a catalogue has to belong to, and whose units it is converted to.

use crate::error::{Error, Result, bad_input};
use crate::geometry::Point;
use crate::params::{CM_PER_KPC, HaloRadius, Length, word};
use crate::snapshot::cosmology::{Cosmology, GRAMS_PER_SOLAR_MASS};
use crate::snapshot::{Header, Units};
use std::f64::consts::PI;

/// Of 1 + z. AHF gives z to three decimals.
const SAME_REDSHIFT: f64 = 6e-4;
/// Of the box and of h.
const AGREEMENT: f64 = 2e-3;
/// Today's, in solar masses over h in a cubic kpc/h.
const CRITICAL_DENSITY: f64 = 277.536_6;

pub struct Simulation<'a> {
    pub header: &'a Header,
    pub units: &'a Units,
    /// The one that the user asks for.
    pub radius: HaloRadius,
}

/// From comoving kpc/h and solar masses over h, which AHF and Rockstar write.
pub struct FinderUnits {
    /// In the snapshot's unit.
    pub kpc: f64,
    pub mpc: f64,
    /// They count from the box's corner, and Tipsy from its middle.
    pub origin: Point,
    pub mass_in_g: f64,
}

fn foreign(name: &str, stated: f64, own: f64) -> Error {
    bad_input!(
        "the catalogue does not belong to the snapshot: its {name} is {stated:.6}, and the snapshot's is {own:.6}"
    )
}

fn require_same(name: &str, stated: Option<f64>, own: Option<f64>) -> Result<()> {
    let both = stated
        .zip(own)
        .filter(|&(stated, own)| stated > 0.0 && (stated / own - 1.0).abs() > AGREEMENT);
    both.map_or(Ok(()), |(stated, own)| Err(foreign(name, stated, own)))
}

impl Simulation<'_> {
    /// A Tipsy file alone has only its time, which is the scale factor wherever halo finders apply.
    pub fn scale_factor(&self) -> Option<f64> {
        let of_tipsy = self
            .header
            .time
            .filter(|_| self.header.format == "tipsy" && self.header.is_cosmological.is_none());
        let of_redshift = self.header.redshift.map(|redshift| 1.0 / (1.0 + redshift));
        let stated = self.units.known_scale_factor().filter(|_| self.units.is_cosmological());
        stated.or(of_redshift).or(of_tipsy)
    }

    pub fn require_redshift(&self, stated: Option<f64>) -> Result<()> {
        match stated.zip(self.scale_factor()) {
            Some((stated, own)) if ((1.0 + stated) * own - 1.0).abs() > SAME_REDSHIFT => {
                Err(foreign("redshift", stated, 1.0 / own - 1.0))
            }
            _ => Ok(()),
        }
    }

    /// An isolated run has the redshift 0 at any time.
    pub fn require_time(&self, stated: Option<f64>) -> Result<()> {
        require_same("time", stated, self.header.time.filter(|_| !self.units.is_cosmological()))
    }

    /// In the snapshot's unit. A box that is stretched keeps one of its sides.
    pub fn require_box(&self, stated: Option<f64>) -> Result<()> {
        let mut sides = self.header.box_size.into_iter().flatten();
        let first = sides.clone().next();
        if sides.any(|side| require_same("", stated, Some(side)).is_ok()) {
            Ok(())
        } else {
            require_same("box, in the snapshot's unit,", stated, first)
        }
    }

    /// A unit of length in the snapshot's. The catalogue's own `h` stands in for one that the snapshot lacks.
    pub fn length(&self, in_cm: f64, is_comoving: bool, is_over_h: bool, h: Option<f64>) -> Result<f64> {
        let mut scale = self.units.length_scale();
        scale.hubble_param = scale.hubble_param.or_else(|lack| h.ok_or(lack));
        let is_static = !scale.is_cosmological && scale.scale_factor.is_ok();
        let length = Length::unit(in_cm, is_comoving && !is_static, is_over_h).in_units(&scale);
        length.map_err(|cause| bad_input!("the catalogue's lengths cannot be converted: {cause}"))
    }

    /// `h` is the catalogue's, if it states one.
    pub fn finder_units(&self, h: Option<f64>) -> Result<FinderUnits> {
        let own_h = self.units.length_scale().hubble_param;
        require_same("h", h, own_h.clone().ok().filter(|_| self.units.is_cosmological()))?;
        let known_h = h
            .map_or(own_h, Ok)
            .map_err(|cause| bad_input!("the catalogue's masses cannot be converted: {cause}"));
        Ok(FinderUnits {
            kpc: self.length(CM_PER_KPC, true, true, h)?,
            mpc: self.length(1e3 * CM_PER_KPC, true, true, h)?,
            origin: if self.header.format == "tipsy" {
                self.header.box_min.unwrap_or([-0.5; 3])
            } else {
                [0.0; 3]
            },
            mass_in_g: GRAMS_PER_SOLAR_MASS / known_h?,
        })
    }

    /// The `names` of the wanted radius and its mass, if the catalogue `holds` both.
    pub fn radius_and_mass<T>(&self, names: fn(HaloRadius) -> [T; 2], holds: impl Fn(&T) -> bool) -> Result<[T; 2]> {
        self.with_radius(|radius| Some(names(radius)).filter(|names| names.iter().all(&holds)))
    }

    /// What the catalogue has for the wanted radius, by `find`. The error names the radii that it has.
    pub fn with_radius<T>(&self, find: impl Fn(HaloRadius) -> Option<T>) -> Result<T> {
        find(self.radius).ok_or_else(|| {
            let present: Vec<String> = HaloRadius::ALL
                .into_iter()
                .filter(|&radius| find(radius).is_some())
                .map(word)
                .collect();
            let present = if present.is_empty() { "none".into() } else { present.join(", ") };
            bad_input!(
                "the catalogue lacks the radius {} that halos.radius asks for; it has {present}",
                word(self.radius)
            )
        })
    }
}

/// The mass of a halo over the cube of its radius, in solar masses over h and comoving kpc/h.
pub fn mass_per_cubed_radius(radius: HaloRadius, cosmology: &Cosmology, scale_factor: f64) -> f64 {
    let critical = cosmology.relative_rate(scale_factor).powi(2) * scale_factor.powi(3);
    let density = match radius {
        HaloRadius::Critical200 => 200.0 * critical,
        HaloRadius::Critical500 => 500.0 * critical,
        HaloRadius::Mean200 => 200.0 * cosmology.omega_matter,
        HaloRadius::Virial => {
            // Bryan and Norman (1998).
            let x = cosmology.omega_matter / critical - 1.0;
            (18.0 * PI * PI + 82.0 * x - 39.0 * x * x) * critical
        }
    };
    4.0 / 3.0 * PI * CRITICAL_DENSITY * density
}
