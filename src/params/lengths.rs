//! Lengths with a unit, such as "200 kpc", "3 cMpc/h" or "0.15 R".

pub const CM_PER_KPC: f64 = 3.085_677_581e21;

const UNITS: [(&str, f64); 8] = [
    ("pc", 1e-3 * CM_PER_KPC),
    ("kpc", CM_PER_KPC),
    ("mpc", 1e3 * CM_PER_KPC),
    ("gpc", 1e6 * CM_PER_KPC),
    ("au", 1.495_978_707e13),
    ("km", 1e5),
    ("m", 1e2),
    ("cm", 1.0),
];
const OVER_H: [&str; 4] = ["/h", "h^-1", "h**-1", "h-1"];
/// Codes round the parsec and the au to as few as four digits.
const ROUNDING_OF_UNITS: f64 = 2e-4;

/// What a snapshot knows of its lengths. An error says why it does not know.
#[derive(Clone)]
pub struct LengthScale {
    /// The snapshot's unit in cm, before any factor of a or h.
    pub unit: Result<f64, String>,
    pub scale_factor: Result<f64, String>,
    pub is_cosmological: bool,
    pub is_comoving: bool,
    pub hubble_param: Result<f64, String>,
    pub is_over_h: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Length {
    pub number: f64,
    /// Absent for a bare number, which is in the snapshot's unit.
    unit_in_cm: Option<f64>,
    is_comoving: bool,
    is_over_h: bool,
    /// Whether the number counts a halo's radii.
    pub is_in_radii: bool,
}

impl Length {
    pub fn unit(in_cm: f64, is_comoving: bool, is_over_h: bool) -> Self {
        Self {
            number: 1.0,
            unit_in_cm: Some(in_cm),
            is_comoving,
            is_over_h,
            is_in_radii: false,
        }
    }

    /// The error says what is wrong with the `text`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let plain = text.trim().to_lowercase().replace('_', "");
        let number =
            |end: usize| Some((plain.get(..end)?.parse::<f64>().ok().filter(|number| number.is_finite())?, end));
        let not_a_length = || {
            "is not a number with one of the units pc, kpc, Mpc, Gpc, au, km, m or cm, which may be comoving, as in ckpc or ckpc/h, or R for a halo's radius".to_owned()
        };
        let (number, end) = (1..=plain.len()).rev().find_map(number).ok_or_else(not_a_length)?;
        let unit: String = plain[end..].split_whitespace().collect();
        let unit = unit.trim_start_matches('*');
        if unit.is_empty() || unit == "r" {
            return Ok(Self {
                number,
                unit_in_cm: None,
                is_comoving: false,
                is_over_h: false,
                is_in_radii: unit == "r",
            });
        }
        let without_h = OVER_H.iter().find_map(|h| unit.strip_suffix(h).or(unit.strip_prefix(h)));
        let name = without_h.unwrap_or(unit);
        let size = |name: &str| UNITS.iter().find(|(known, _)| *known == name).map(|(_, size)| *size);
        let (unit_in_cm, is_comoving) = match (size(name), name.split_at_checked(1)) {
            (Some(_), _) if without_h.is_some() => {
                return Err(format!(
                    "may be comoving or physical; write c{name}/h for the comoving length that snapshots hold, or p{name}/h"
                )
                .replace("mpc", "Mpc"));
            }
            (Some(size), _) => (size, false),
            (None, Some((kind @ ("c" | "p"), name))) => (size(name).ok_or_else(not_a_length)?, kind == "c"),
            (None, _) => return Err(not_a_length()),
        };
        Ok(Self {
            number,
            ..Self::unit(unit_in_cm, is_comoving, without_h.is_some())
        })
    }

    /// In the unit of a snapshot.
    pub fn in_units(self, scale: &LengthScale) -> Result<f64, String> {
        let Some(unit_in_cm) = self.unit_in_cm else { return Ok(self.number) };
        let ratio = unit_in_cm / scale.unit.clone()?;
        let decades = ratio.log10().round();
        let is_round = (ratio / 10f64.powf(decades) - 1.0).abs() < ROUNDING_OF_UNITS;
        // Moving the decimal point gives the very number that the user would have typed.
        let moved = format!("{}e{decades}", self.number).parse().ok().filter(|_| is_round);
        let mut length = moved.unwrap_or(self.number * ratio);
        if self.is_comoving && !scale.is_cosmological {
            scale.scale_factor.clone()?;
            return Err("the snapshot is not of a cosmological run, so it has no comoving lengths".into());
        }
        match (self.is_comoving, scale.is_comoving) {
            (false, true) => length /= scale.scale_factor.clone()?,
            (true, false) => length *= scale.scale_factor.clone()?,
            (true, true) | (false, false) => {}
        }
        Ok(match (self.is_over_h, scale.is_over_h) {
            (true, false) => length / scale.hubble_param.clone()?,
            (false, true) => length * scale.hubble_param.clone()?,
            (true, true) | (false, false) => length,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_gadget_units(text: &str) -> Result<f64, String> {
        let scale = LengthScale {
            unit: Ok(3.0857e21),
            scale_factor: Ok(0.25),
            is_cosmological: true,
            is_comoving: true,
            hubble_param: Ok(0.5),
            is_over_h: true,
        };
        Length::parse(text)?.in_units(&scale)
    }

    #[test]
    fn lengths_convert_as_people_type_them() {
        for text in [
            "100 kpc",
            "100kpc",
            "1e2 KPC",
            " 0.1 Mpc ",
            "1E5pc",
            "100 pkpc",
            "100\u{a0}kpc",
            "100 * kpc",
            "50 pkpc/h",
        ] {
            assert_eq!(in_gadget_units(text), Ok(200.0), "{text}");
        }
        for text in ["200", "200 ckpc/h", "0.2cMpc / h", "400 ckpc", "200 h^-1 ckpc"] {
            assert_eq!(in_gadget_units(text), Ok(200.0), "{text}");
        }
        assert!((in_gadget_units("3.0857e21 cm").unwrap() - 2.0).abs() < 1e-12);
        assert!((in_gadget_units("-2.06265e8 au").unwrap() + 2.0).abs() < 1e-4);
    }

    #[test]
    fn an_ambiguous_or_unknown_unit_is_refused() {
        assert!(in_gadget_units("3 Mpc/h").unwrap_err().contains("write cMpc/h"));
        for text in ["3 furlongs", "kpc", "3,5 kpc", "inf kpc", "", "3 µm", "3 km/s"] {
            assert!(in_gadget_units(text).unwrap_err().contains("is not a number with"), "{text}");
        }
    }
}
