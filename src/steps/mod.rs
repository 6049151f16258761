//! The steps that make fields of other fields. None sees a file or a statistic.

mod step;

pub use step::Step;

macro_rules! register {
    ($($module:ident::$step:ident,)+) => {
        $(mod $module;)+

        /// In the order in which they run. Each comes after those that make what it needs.
        pub const STEPS: &[&dyn Step] = &[$(&$module::$step),+];
    };
}

register! {
    conservative_density::ConservativeDensity,
    chosen_density::ChosenDensity,
    pressure::PressureOfMesh,
    shock_finder::ShockFinder,
    samples::MakeSamples,
    interpolation_error::InterpolationError,
    shock_flags::ShockFlags,
    dispersion::Dispersion,
    filter::Filter,
    fixed_length::FixedLength,
    derivatives::Derivatives,
    helmholtz::Helmholtz,
    residual::ResidualAtSamples,
}
