//! Where a run takes place: its domain, its region and its base grid.

use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain, Point, per_axis};
use crate::mesh::{Focus, MeshPlan};
use crate::params::{Boundary, Params};
use crate::region::{Region, Thinning};
use crate::snapshot::{DomainChoice, GridInput};

#[derive(Clone, Copy)]
pub struct PlacedRegion {
    pub region: Region,
    /// How far around it no gas is thinned.
    pub margin: f64,
    /// The particles that were held at once to place it.
    pub surveyed: u64,
}

impl PlacedRegion {
    pub fn of(thinning: &Thinning, surveyed: u64) -> Self {
        Self { region: thinning.region, margin: thinning.margin, surveyed }
    }
}

/// In the snapshot's coordinates.
pub struct Geometry {
    /// The base grid may pass its bounds by part of a cell.
    pub choice: DomainChoice,
    pub region: Option<PlacedRegion>,
    /// Along the longest side of the base grid, before a region coarsens it.
    pub whole_cells: u32,
    pub mesh: MeshPlan,
    /// Those that are loaded. A grid has none.
    pub particles: u64,
    /// Those of them that the result describes.
    pub in_result: u64,
}

impl Geometry {
    /// `whole` is the base grid of a run without the region.
    pub(super) fn new(
        choice: DomainChoice,
        whole: Domain,
        region: Option<PlacedRegion>,
        params: &Params,
        [particles, in_result]: [u64; 2],
    ) -> Result<Self> {
        let (domain, focus) = match region.zip(params.region) {
            Some((placed, wished)) => {
                let (domain, focus) = Focus::new(whole, &params.mesh, &placed.region.bounds(), wished.coarsen)?;
                (domain, Some(focus))
            }
            None => (whole, None),
        };
        Ok(Self {
            choice,
            region,
            whole_cells: whole.base_cells.into_iter().max().unwrap_or_default() as u32,
            mesh: MeshPlan::new(domain, focus, &params.mesh, params.poisson.ghost_cells),
            particles,
            in_result,
        })
    }

    /// The files do not say where the grid lies, so `[domain]` does.
    pub fn of_grid(grid: &GridInput, params: &Params) -> Result<Self> {
        let base_cells = grid.levels[0][0].hi;
        let longest = base_cells.into_iter().max().unwrap_or(1);
        let (min, max) = params.domain.min.zip(params.domain.max).unwrap_or_else(|| {
            grid.assumptions.make(
                "the input does not give its size, so its longest side counts as 1; set [domain] for its own units",
            );
            ([0.0; 3], base_cells.map(|cells| f64::from(cells) / f64::from(longest)))
        });
        let bounds = Bounds { min, max };
        let cell_size = bounds.size()[0] / f64::from(base_cells[0]);
        let has_cubes = (0..3).all(|a| (bounds.size()[a] / cell_size / f64::from(base_cells[a]) - 1.0).abs() < 1e-6);
        if !has_cubes || params.mesh.base_cells.given().is_some_and(|cells| cells as i32 != longest) {
            return Err(bad_input!(
                "the input's base grid has {base_cells:?} cubic cells, which [domain] and mesh.base_cells must match"
            ));
        }
        let periodic = params.domain.periodic.given().unwrap_or(true);
        require_fitting_boundary(periodic, params)?;
        log::info!(
            "domain: {min:?} to {max:?}, {}",
            if periodic { "periodic" } else { "not periodic" }
        );
        let domain = Domain::with_cubic_cells(min, cell_size, base_cells, periodic);
        Self::new(DomainChoice::without_images(bounds, periodic), domain, None, params, [0; 2])
    }

    pub fn region_bounds(&self) -> Option<Bounds> {
        self.region.map(|placed| placed.region.bounds())
    }

    /// The part of the region that holds gas, or else the domain. The default lengths follow from it.
    pub fn analysed(&self) -> Bounds {
        match self.region_bounds() {
            Some(region) if self.choice.periodic => region,
            Some(region) => region.intersection(&self.choice.bounds),
            None => self.choice.bounds,
        }
    }

    /// Whether what is analysed is a whole periodic box.
    pub fn wraps(&self) -> bool {
        self.choice.periodic && self.region.is_none()
    }

    /// Of the region if that lies within the domain, or else of what is analysed.
    pub fn centre(&self) -> Point {
        let of_region = self.region_bounds().map(|region| region.centre());
        of_region
            .filter(|&centre| self.room_about(centre) > 0.0)
            .unwrap_or(self.analysed().centre())
    }

    /// The periodic image of a `centre` of the user's that belongs to what is analysed.
    pub fn image_of(&self, centre: Point) -> Point {
        let Some(region) = self.region_bounds().filter(|_| self.choice.periodic) else {
            return self.choice.image_of(centre);
        };
        let period = self.choice.bounds.size();
        per_axis(|a| centre[a] - period[a] * ((centre[a] - region.centre()[a]) / period[a]).round())
    }

    /// The radius of the largest sphere about `centre` within what is analysed. It is negative outside.
    pub fn room_about(&self, centre: Point) -> f64 {
        let bounds = self.analysed();
        if self.wraps() {
            return 0.5 * bounds.shortest_side();
        }
        let to_faces = per_axis(|a| (centre[a] - bounds.min[a]).min(bounds.max[a] - centre[a]));
        to_faces.into_iter().fold(f64::INFINITY, f64::min)
    }
}

pub(super) fn require_fitting_boundary(periodic: bool, params: &Params) -> Result<()> {
    if periodic && params.poisson.boundary == Boundary::Open {
        return Err(bad_input!(
            "poisson.boundary = \"open\" is for a domain that is not periodic, and this one is; \
             if it should not wrap around, set domain.periodic = false"
        ));
    }
    Ok(())
}
