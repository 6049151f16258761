//! `[structure_functions]`: the moments of the differences of each part of the velocity, for a list of separations.

use super::statistic::{Bytes, Request, Statistic};
use crate::error::{Result, bad_input};
use crate::mesh::{Mesh, map_to_new, spacing};
use crate::params::fields::{COMPRESSIVE, KERNEL_LENGTH, SOLENOIDAL, TURBULENT, VELOCITY};
use crate::params::{Exponents, FieldName, FilterMode, Reader};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh};
use crate::state::{MeshState, Sink};
use crate::structure_functions::{Estimate, Moments, Pairs, Sampling};
use crate::table::{Column, Table};

const SEPARATIONS: &str = "structure_functions.separations";
const USUAL_SEPARATIONS: usize = 8;
const MOST_SEPARATIONS: usize = 64;
const MOST_PAIRS: u32 = 100_000_000;
/// A grid has no kernel. Its shortest wave is this many cells long.
const CELLS_OF_RESOLUTION: f64 = 2.0;

struct FunctionRequest {
    separations: Option<Vec<f64>>,
    pairs: u32,
}

struct StructureFunctions {
    /// Without any separations, until the mesh has given the usual ones.
    pairs: Pairs,
    /// Of all pairs, and of those that are not resolved.
    counts: Vec<[f64; 2]>,
    columns: Vec<Column>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&[SEPARATIONS]);
    let are_lengths = |lengths: &Vec<f64>| {
        (1..=MOST_SEPARATIONS).contains(&lengths.len()) && lengths.iter().all(|&length| length > 0.0)
    };
    let request = FunctionRequest {
        separations: reader.checked(SEPARATIONS, &format!("1 to {MOST_SEPARATIONS} positive lengths"), are_lengths),
        pairs: reader.count("structure_functions.pairs", 1_000_000, 100..=MOST_PAIRS),
    };
    reader.has_section("structure_functions").then(|| Box::new(request) as _)
}

impl Request for FunctionRequest {
    fn name(&self) -> &'static str {
        "structure_functions"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let first = [VELOCITY].into_iter().chain(setup.has_particles.then_some(KERNEL_LENGTH));
        let turbulent = (setup.filter.mode != FilterMode::Off).then_some(TURBULENT);
        let parts = turbulent.into_iter().chain([COMPRESSIVE, SOLENOIDAL]);
        [first.map(OnMesh).collect()]
            .into_iter()
            .chain(parts.map(|part| vec![OnMesh(part)]))
            .collect()
    }

    fn plan(&self, Plan { geometry, .. }: &Plan) -> Result<Box<dyn Statistic>> {
        let volume = geometry.analysed();
        let mut separations = self.separations.clone().unwrap_or_default();
        separations.sort_by(f64::total_cmp);
        if let Some(longest) = separations.last().filter(|&&longest| longest >= volume.longest_side()) {
            return Err(bad_input!(
                "{SEPARATIONS} has {longest}, but must stay below {}, the side of the region or the domain",
                volume.longest_side()
            ));
        }
        let sampling = Sampling {
            volume,
            wraps: geometry.wraps(),
            separations,
            rays: self.pairs.into(),
        };
        Ok(Box::new(StructureFunctions {
            pairs: Pairs::new(sampling),
            counts: Vec::new(),
            columns: Vec::new(),
        }))
    }
}

fn usual_separations(mesh: &Mesh, longest: f64) -> Vec<f64> {
    let finest_cell = mesh.domain.cell_size * spacing(mesh.levels.len() - 1);
    let ratio = (finest_cell / longest).min(0.5);
    let separation = |steps: usize| longest * ratio.powf(steps as f64 / (USUAL_SEPARATIONS - 1) as f64);
    (0..USUAL_SEPARATIONS).rev().map(separation).collect()
}

impl StructureFunctions {
    /// Collective.
    fn begin(&mut self, items: &[Item], state: &MeshState) {
        let MeshState { comm, mesh, .. } = *state;
        let sampling = &mut self.pairs.sampling;
        if sampling.separations.is_empty() {
            sampling.separations = usual_separations(mesh, 0.5 * sampling.volume.longest_side());
        }
        self.counts = if items.contains(&OnMesh(KERNEL_LENGTH)) {
            self.pairs.counts(comm, mesh, state.on_mesh(KERNEL_LENGTH))
        } else {
            let of_level = |level: usize, _| [(CELLS_OF_RESOLUTION * spacing(level)) as f32];
            self.pairs
                .counts(comm, mesh, &map_to_new(state.on_mesh::<3>(VELOCITY), of_level))
        };
    }

    /// Collective.
    fn add(&mut self, field: FieldName, state: &MeshState) {
        let moments = self.pairs.moments(state.comm, state.mesh, state.on_mesh(field), &self.counts);
        let part = field.part();
        let mut add = |ending: &str, order: usize, term: String, estimate: &dyn Fn(&Moments) -> Estimate| {
            let name = format!("{part}_s{order}{ending}");
            let exponents = Exponents { velocity: order as i32, ..Exponents::NUMBER };
            let unit = state.units.velocity.powi(order as i32);
            let in_units = |Estimate { mean, standard_error }| (mean * unit, standard_error * unit);
            let (means, errors) = moments.iter().map(estimate).map(in_units).unzip();
            self.columns.extend([
                Column::new(
                    &name,
                    format!("The mean by volume of {term}, for the {part} velocity"),
                    exponents,
                    means,
                ),
                Column::new(
                    format!("{name}_error"),
                    format!("The standard error of {name}"),
                    exponents,
                    errors,
                ),
            ]);
        };
        for order in 1..=3 {
            add("", order, format!("|dv|^{order}"), &|moments| moments.whole[order - 1]);
            add("_longitudinal", order, format!("|dv . r / r|^{order}"), &|moments| {
                moments.longitudinal[order - 1]
            });
        }
        add("_signed", 3, "(dv . r / r)^3".into(), &|moments| moments.signed);
    }
}

impl Sink for StructureFunctions {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        state.comm.phase("pairs", || {
            let field = items[0].field().expect("it reads fields");
            if field == VELOCITY {
                self.begin(items, state);
            }
            self.add(field, state);
        });
        Ok(())
    }
}

impl Statistic for StructureFunctions {
    fn record(&self, _: &Mesh) -> toml::Table {
        let Sampling { separations, rays, .. } = &self.pairs.sampling;
        toml::toml! {
            [structure_functions]
            separations = (separations.clone())
            pairs = (*rays as u32)
        }
    }

    fn bytes(&self, _: &RunSize) -> Bytes {
        let Sampling { separations, rays, .. } = &self.pairs.sampling;
        let separations = if separations.is_empty() { USUAL_SEPARATIONS } else { separations.len() };
        Bytes { kept: Pairs::bytes(*rays, separations), ..Bytes::default() }
    }

    fn finish(self: Box<Self>, _: &MeshState) -> Table {
        let pairs = self.counts.iter().map(|&[pairs, _]| pairs as u64).collect();
        let shares = self
            .counts
            .iter()
            .map(|&[pairs, unresolved]| unresolved / pairs.max(1.0))
            .collect();
        let description = "The share of the pairs that are closer than the kernel's length at either end, or than two cells of a grid";
        Table::new("structure_functions")
            .with_columns([
                Column::new(
                    "separation",
                    "The distance r within a pair",
                    Exponents::LENGTH,
                    self.pairs.sampling.separations,
                ),
                Column::of_counts("pairs", "The pairs that lie within the region or the domain", pairs),
                Column::new("unresolved_share", description, Exponents::NUMBER, shares),
            ])
            .with_columns(self.columns)
    }
}
