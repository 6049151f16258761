//! The physical dimension of a value in the result.

/// Of the base units. A velocity of the flow is stored by the code's convention, and a `speed` such as that of sound is physical.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Exponents {
    pub length: i32,
    pub mass: i32,
    pub velocity: i32,
    pub speed: i32,
}

impl Exponents {
    pub const NUMBER: Self = Self { length: 0, mass: 0, velocity: 0, speed: 0 };
    pub const LENGTH: Self = Self { length: 1, ..Self::NUMBER };
    pub const MASS: Self = Self { mass: 1, ..Self::NUMBER };
    pub const VELOCITY: Self = Self { velocity: 1, ..Self::NUMBER };
    pub const SPEED: Self = Self { speed: 1, ..Self::NUMBER };
    pub const WAVE_NUMBER: Self = Self { length: -1, ..Self::NUMBER };
    pub const DENSITY: Self = Self { length: -3, ..Self::MASS };
    pub const PRESSURE: Self = Self { speed: 2, ..Self::DENSITY };
    pub const KINETIC_ENERGY: Self = Self { velocity: 2, ..Self::MASS };
}
