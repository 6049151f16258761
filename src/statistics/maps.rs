//! `[maps]`: the mean and the dispersion of each part of the velocity along a line of sight.

use super::statistic::{Bytes, Request, Statistic};
use crate::error::Result;
use crate::geometry::{Point, dot};
use crate::maps::{Frame, FrameChoice, Images, Projection};
use crate::mesh::Mesh;
use crate::params::fields::{BULK, KERNEL_LENGTH, TURBULENT};
use crate::params::{Exponents, FieldName, FilterMode, MapWeight, Quantity, Reader, word};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, AtSamples, Own};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, Column, Image, Table};

const MOST_PIXELS: u32 = 8192;
/// One rank of a sample takes all maps of a halo.
const MOST_PIXELS_OF_A_HALO: u32 = 1024;

#[derive(Clone, Copy)]
struct MapRequest {
    direction: Point,
    pixels: u32,
    weight: MapWeight,
    center: Option<Point>,
    size: Option<f64>,
    depth: Option<f64>,
    halo_radius: Option<f64>,
}

struct Maps {
    request: MapRequest,
    frame: Frame,
    /// The kernel's standard deviation over its length.
    deviation: f64,
    /// Those of the mesh, which come after the particles' own velocity.
    parts: Vec<FieldName>,
    /// From the first reading on.
    projection: Option<Projection>,
    /// In the program's units.
    rest_velocity: Point,
    /// In the order in which they were read.
    read: Vec<FieldName>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&["maps.center", "maps.size", "maps.depth"]);
    let is_a_direction = |direction: &Point| *direction != [0.0; 3];
    let most_pixels = if reader.has_section("halos") { MOST_PIXELS_OF_A_HALO } else { MOST_PIXELS };
    let request = MapRequest {
        direction: reader
            .checked("maps.direction", "a vector that is not zero", is_a_direction)
            .unwrap_or([0.0, 0.0, 1.0]),
        pixels: reader.count("maps.pixels", 512, 1..=most_pixels),
        weight: reader.or("maps.weight", MapWeight::EmissionMeasure),
        center: reader.optional("maps.center"),
        size: reader.positive("maps.size"),
        depth: reader.positive("maps.depth"),
        halo_radius: reader.halo_radius,
    };
    reader.has_section("maps").then(|| Box::new(request) as _)
}

fn parts_of(setup: &Setup) -> Vec<FieldName> {
    let reynolds = (setup.filter.mode != FilterMode::Off).then_some([BULK, TURBULENT]);
    reynolds.into_iter().flatten().chain(setup.helmholtz_parts()).collect()
}

impl Request for MapRequest {
    fn name(&self) -> &'static str {
        "maps"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let (scalars, _) = self.weights().unwrap_or_default();
        // The samples have their masses.
        let scalars = scalars.iter().filter(|&&scalar| scalar != Quantity::Mass);
        let own = [Quantity::Position, Quantity::Velocity].iter().chain(scalars);
        let first = own.copied().map(Own).chain([AtSamples(KERNEL_LENGTH)]).collect();
        [first]
            .into_iter()
            .chain(parts_of(setup).into_iter().map(|part| vec![AtSamples(part)]))
            .collect()
    }

    fn weights(&self) -> Option<(&'static [Quantity], &'static str)> {
        use Quantity::{Density, Mass, Temperature};
        Some(match self.weight {
            MapWeight::Mass => (&[Mass], "maps.weight = \"mass\""),
            MapWeight::EmissionMeasure => (&[Mass, Density], "maps.weight = \"emission_measure\", unlike \"mass\","),
            MapWeight::Bremsstrahlung => (&[Mass, Density, Temperature], "maps.weight = \"bremsstrahlung\""),
        })
    }

    fn plan(&self, Plan { setup, geometry, .. }: &Plan) -> Result<Box<dyn Statistic>> {
        let frame = Frame::new(FrameChoice {
            centre: self.center.map_or(geometry.centre(), |centre| geometry.image_of(centre)),
            direction: self.direction,
            size: self.size,
            depth: self.depth,
            pixels: self.pixels,
            gas: geometry.analysed(),
            wraps: geometry.wraps(),
        })?;
        if frame.passes_the_gas && (geometry.region.is_some() || geometry.choice.periodic) {
            log::warn!("the box of the maps leaves the region or the periodic box, and holds only the gas within that");
        }
        Ok(Box::new(Maps {
            request: *self,
            frame,
            deviation: setup.assignment.kernel.deviation(),
            parts: parts_of(setup),
            projection: None,
            rest_velocity: [0.0; 3],
            read: Vec::new(),
        }))
    }
}

impl Maps {
    /// Collective. Places the particles, and adds their own velocities.
    fn begin(&mut self, items: &[Item], state: &MeshState) {
        let (domain, masses) = (&state.mesh.domain, &state.samples().masses);
        let scalar = |quantity| items.contains(&Own(quantity)).then(|| state.own::<1>(quantity).as_flattened());
        let (densities, temperatures) = (scalar(Quantity::Density), scalar(Quantity::Temperature));
        let (positions, lengths) = (state.own_positions(), state.at_samples::<1>(KERNEL_LENGTH));
        let deviation = self.deviation * state.unit_of(KERNEL_LENGTH);
        let mut projection = Projection::new(self.frame, domain, positions, |row| {
            let emissivity = densities.map_or(1.0, |all| all[row]) * temperatures.map_or(1.0, |all| all[row].sqrt());
            (masses[row] * emissivity, deviation * f64::from(lengths[row][0]))
        });

        let velocities = state.own(Quantity::Velocity);
        let offset = domain.offsets_from(self.frame.centre);
        let sets_the_frame = |row: usize| match self.request.halo_radius {
            Some(radius) => dot(offset(positions[row]), offset(positions[row])) < radius * radius,
            None => projection.holds(row),
        };
        let [mass, momentum @ ..] = state.comm.exact_sum_over(masses.len(), |row| {
            let [x, y, z] = velocities[row];
            let mass = if sets_the_frame(row) { masses[row].into() } else { 0.0 };
            [1.0, x, y, z].map(|term| f64::from(term) * mass)
        });
        if mass == 0.0 {
            log::warn!(
                "no particle lies within the box of the maps, or within the halo's radius, to set their rest frame"
            );
        }
        self.rest_velocity = momentum.map(|along| if mass > 0.0 { along / mass } else { 0.0 });
        projection.add(velocities, self.rest_velocity);
        self.projection = Some(projection);
    }

    fn weight_column(&self, state: &MeshState, image: Image) -> Column {
        let units = state.units;
        let of_emission = units.mass * units.of(Quantity::Density);
        let emission_measure = Exponents { mass: 2, ..Exponents::DENSITY };
        let (term, exponents, unit) = match self.request.weight {
            MapWeight::Mass => ("m", Exponents::MASS, units.mass),
            MapWeight::EmissionMeasure => ("m rho", emission_measure, of_emission),
            MapWeight::Bremsstrahlung => (
                "m rho sqrt(T / kelvin)",
                emission_measure,
                of_emission * units.of(Quantity::Temperature).sqrt(),
            ),
        };
        let description = format!("The sum of the weights {term} in the pixel");
        Column::of_image("weight".into(), description, exponents, image.times(unit))
    }
}

impl Sink for Maps {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        state.comm.phase("maps", || match (items[0], &mut self.projection) {
            (AtSamples(part), Some(projection)) => {
                projection.add(state.at_samples(part), if part == BULK { self.rest_velocity } else { [0.0; 3] });
                self.read.push(part);
            }
            _ => self.begin(items, state),
        });
        Ok(())
    }
}

impl Statistic for Maps {
    fn record(&self, _: &Mesh) -> toml::Table {
        let MapRequest { direction, pixels, weight, size, depth, .. } = self.request;
        let mut keys = toml::toml! {
            direction = (direction.to_vec())
            pixels = pixels
            weight = (word(weight))
            center = (self.frame.centre.to_vec())
        };
        // The default lengths follow from the other keys, and would pass the gas if they were given.
        let lengths = [("size", size), ("depth", depth)].into_iter();
        keys.extend(lengths.filter_map(|(key, length)| Some((key.to_owned(), length?.into()))));
        toml::Table::from_iter([("maps".into(), keys.into())])
    }

    fn bytes(&self, size: &RunSize) -> Bytes {
        let parts = 1.0 + self.parts.len() as f64;
        let of_pixel = 8.0 * (1.0 + 2.0 * parts);
        let pixels = f64::from(self.request.pixels).powi(2);
        Bytes {
            // A footprint, its tile and its velocities.
            kept: (24.0 + 4.0 * parts) * size.samples,
            working: 0.0,
            // The sums beside the images, and the tiles, which are fine only where particles outnumber pixels.
            finishing: of_pixel * (2.25 * pixels + pixels.min(size.samples)),
            written: of_pixel * pixels,
        }
    }

    fn finish(mut self: Box<Self>, state: &MeshState) -> Table {
        let projection = self.projection.take().expect("the particles are read first");
        let Images { weight, parts } = state.comm.phase("maps", || projection.into_images(state.comm));
        let of_mesh = self
            .read
            .iter()
            .map(|field| (format!("_{}", field.part()), format!("{} velocity", field.part())));
        let names = [(String::new(), "particles' own velocity".into())].into_iter().chain(of_mesh);
        let columns = names.zip(parts).flat_map(|((ending, subject), [mean, dispersion])| {
            [("velocity", "mean", mean), ("dispersion", "standard deviation", dispersion)].map(
                |(name, moment, image)| {
                    let description = format!("The weighted {moment} of the {subject} along the direction");
                    Column::of_image(
                        format!("{name}{ending}"),
                        description,
                        Exponents::VELOCITY,
                        image.times(state.units.velocity),
                    )
                },
            )
        });
        let Frame { centre, axes: [first, second, direction], size, depth, .. } = self.frame;
        let vector = |vector: Point| Attribute::Numbers(vector.into());
        Table::new("maps")
            .with_measure("center", Exponents::LENGTH, vector(centre))
            .with_measure("size", Exponents::LENGTH, Attribute::Number(size))
            .with_measure("depth", Exponents::LENGTH, Attribute::Number(depth))
            .with_measure(
                "rest_velocity",
                Exponents::VELOCITY,
                vector(state.units.restored(self.rest_velocity)),
            )
            .with_attribute("direction", vector(direction))
            .with_attribute("first_axis", vector(first))
            .with_attribute("second_axis", vector(second))
            .with_columns([self.weight_column(state, weight)])
            .with_columns(columns)
    }
}
