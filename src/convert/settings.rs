//! The values of a vortex.dat, which are known by their lines alone.

use crate::error::Result;
use crate::params::fortran::Lines;

/// The switches for the files that are written.
pub struct Outputs {
    pub kernel_length: bool,
    pub density: bool,
    pub velocity: bool,
    pub compressive: bool,
    pub solenoidal: bool,
    pub scalar_potential: bool,
    pub vector_potential: bool,
    pub divergence: bool,
    pub curl: bool,
    pub particle_error: bool,
    pub particle_results: bool,
    pub shock_indicator: bool,
    pub shocked: bool,
    pub filter_length: bool,
    pub turbulent: bool,
}

impl Outputs {
    fn parse(lines: &mut Lines) -> Result<Self> {
        let is_on = |switch: i32| switch == 1;
        let [kernel_length, density, velocity] = lines
            .at(18)
            .next_integers("the switches for the kernel length, the density and the velocity")?
            .map(is_on);
        let [compressive, solenoidal, scalar_potential, vector_potential, divergence, curl] = lines
            .at(20)
            .next_integers("the switches for the components, the potentials, the divergence and the curl")?
            .map(is_on);
        let [particle_error, particle_results] = lines
            .at(22)
            .next_integers("the switches for the particles' error and results")?
            .map(is_on);
        let [shock_indicator, shocked, filter_length, turbulent] =
            lines.at(24).next_integers("the switches for the filter's fields")?.map(is_on);
        Ok(Self {
            kernel_length,
            density,
            velocity,
            compressive,
            solenoidal,
            scalar_potential,
            vector_potential,
            divergence,
            curl,
            particle_error,
            particle_results,
            shock_indicator,
            shocked,
            filter_length,
            turbulent,
        })
    }
}

pub struct Settings {
    pub first: i32,
    pub last: i32,
    pub step: i32,
    pub files_per_snapshot: i32,
    pub cells: i32,
    pub side: f64,
    /// The low and high end along x, y and z.
    pub kept: [f64; 6],
    pub outputs: Outputs,
    pub levels: i32,
    pub threshold: i32,
    pub smallest_patch: i32,
    pub border: i32,
    pub neighbours: i32,
    pub sor_precision: f64,
    pub sor_iterations: f64,
    pub sor_border: f64,
    pub filter_mode: i32,
    pub tolerance: f64,
    pub growth: f64,
    pub filter_iterations: f64,
    pub length: Option<f64>,
    pub smoothing: Option<f64>,
    pub divergence: f64,
    pub viscosity: f64,
    /// The threshold, if Mach numbers are used.
    pub mach: Option<f64>,
}

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        let lines = &mut Lines::new(text);
        let one = |lines: &mut Lines, line: usize, expected: &str| {
            lines.at(line).next_integers(expected).map(|[value]| value)
        };
        let real =
            |lines: &mut Lines, line: usize, expected: &str| lines.at(line).next_reals(expected).map(|[value]| value);
        let [first, last, step, files_per_snapshot] = lines
            .at(7)
            .next_integers("the first and last snapshot, the step and the files of each")?;
        let [cells, ny, nz] = lines.at(9).next_integers("the base cells along x, y and z")?;
        if cells != ny || cells != nz {
            return Err(lines.mistake("three equal numbers of base cells, the only case that vortex-p solves"));
        }
        let side = real(lines, 11, "the side of the box")?;
        let kept = lines.at(13).next_reals("x1, x2, y1, y2, z1 and z2")?;
        let outputs = Outputs::parse(lines)?;
        // The layouts of 63 and 65 lines each add a value before the shocks' block.
        let length = text.trim_end().lines().count();
        let holds_number = |lines: &mut Lines, line: usize| real(lines, line, "").is_ok();
        let added = match length {
            61 | 63 | 65 if !holds_number(lines, 56) || length == 65 => (length - 61) / 2,
            _ => [54, 56].into_iter().filter(|&line| holds_number(lines, line)).count(),
        };
        let [sor_precision, sor_iterations, sor_border] = lines
            .at(45)
            .next_reals("the precision, the iteration limit and the border of SOR")?;
        let [tolerance, growth, filter_iterations] =
            lines.at(52).next_reals("the filter's tolerance, growth and iteration limit")?;
        Ok(Self {
            first,
            last,
            step,
            files_per_snapshot,
            cells,
            side,
            kept,
            outputs,
            levels: one(lines, 29, "the number of levels")?,
            threshold: one(lines, 31, "the particles that make a cell refinable")?,
            smallest_patch: one(lines, 33, "the minimum patch size")?,
            border: one(lines, 35, "the border cells")?,
            neighbours: one(lines, 40, "the number of neighbours")?,
            sor_precision,
            sor_iterations,
            sor_border,
            filter_mode: one(lines, 50, "the filter's mode").and_then(|mode| {
                if (0..=2).contains(&mode) {
                    Ok(mode)
                } else {
                    Err(lines.mistake("the filter's mode: 0, 1 or 2"))
                }
            })?,
            tolerance,
            growth,
            filter_iterations,
            length: (added > 0)
                .then(|| real(lines, 54, "the filter's maximum or fixed length"))
                .transpose()?,
            smoothing: (added > 1)
                .then(|| real(lines, 56, "the switch for smoothing the length"))
                .transpose()?,
            divergence: real(lines, 57 + 2 * added, "the divergence threshold")?,
            viscosity: real(lines, 59 + 2 * added, "the viscosity threshold")?,
            mach: lines
                .at(61 + 2 * added)
                .next_reals("the Mach switch and threshold")
                .map(|[on, threshold]| (on == 1.0).then_some(threshold))?,
        })
    }
}
