//! Small seeded versions of the paper's validation.

use crate::support::*;

struct Mock {
    job: Job,
    velocity: Vec<Point>,
    compressive: Vec<Point>,
}

impl Mock {
    fn new(kind: &str, particles: &str) -> Self {
        let job = Job::new();
        job.tool(&["mock", kind, "-n", particles, "-o", "snap.hdf5"]);
        let file = hdf5::File::open(job.path("snap.hdf5")).unwrap();
        let stored = |name: &str| file.dataset(name).unwrap().read_raw::<f64>().unwrap().as_chunks().0.to_vec();
        Self {
            velocity: stored("PartType0/Velocities"),
            compressive: stored("PartType0/CompressiveVelocities"),
            job,
        }
    }

    /// The larger of the parts' median errors, over the speed and away from the faces.
    ///
    /// The parts are projections. So by volume, neither may have a larger error than the assigned velocity, which
    /// other tests compare with plain sums. The particles show that for the kernel mean alone, as a fit errs where they are not.
    fn error(&self, settings: &[&str]) -> f64 {
        let fields = "output.particles=[density, velocity, velocity_compressive, velocity_solenoidal]";
        let result = self
            .job
            .run(&[&["domain.periodic=false", "output.grid=[]", fields], settings].concat());
        let all = || 0..self.velocity.len();
        let position = result.on_particles("position");
        // The jump at the faces reaches through two derivatives and the read-back, which take 8 of at least 32 cells.
        let central = || all().filter(|&n| position[n].iter().all(|x| (x - 0.5).abs() < 0.25));
        let misses = |name: &str, truth: &dyn Fn(usize) -> Point| -> Vec<f64> {
            result
                .on_particles(name)
                .iter()
                .zip(all())
                .map(|(&found, n)| norm(minus(found, truth(n))))
                .collect()
        };
        let density = result.array("/particles/density");
        let assigned = misses("velocity", &|n| self.velocity[n]);
        let allowed: f64 = all().map(|n| (assigned[n] + ROUNDING).powi(2) / density[n]).sum();
        let parts = [
            misses("velocity_compressive", &|n| self.compressive[n]),
            misses("velocity_solenoidal", &|n| minus(self.velocity[n], self.compressive[n])),
        ];
        largest(parts.map(|misses| {
            let found: f64 = central().map(|n| misses[n].powi(2) / density[n]).sum();
            let is_fit = result.parameters["assignment"]["order"].as_integer() != Some(0);
            assert!(is_fit || found < allowed, "{settings:?}: {found} against {allowed}");
            median(central().map(|n| misses[n] / norm(self.velocity[n])))
        }))
    }
}

/// Of single precision, through the fit and two derivatives.
const ROUNDING: f64 = 1e-5;

#[test]
fn each_order_is_better_than_the_last_and_fits_are_exact_for_linear_flows() {
    for (kind, is_linear) in [("test1", true), ("test2", true), ("test3", false), ("test4", false)] {
        let mock = Mock::new(kind, "2e5");
        let errors = [0, 1, 2].map(|order| mock.error(&[&format!("assignment.order={order}")]));
        match is_linear {
            true => assert!(errors[1].max(errors[2]) < ROUNDING, "{kind}: {errors:?}"),
            false => assert!(errors[0] > errors[1] && errors[1] > errors[2], "{kind}: {errors:?}"),
        }
    }
}

#[test]
fn the_split_adds_no_error_with_other_kernels_and_neighbour_counts() {
    let mock = Mock::new("test2", "5e4");
    for kernel in ["assignment.kernel=m5", "assignment.kernel=c6"] {
        for count in [58, 356] {
            mock.error(&[kernel, &format!("assignment.neighbours={count}")]);
        }
    }
}

#[test]
fn errors_fall_with_the_number_of_particles() {
    let few = Mock::new("test3", "4e4");
    let many = Mock::new("test3", "3.2e5");
    for (order, least_slope) in [("assignment.order=0", 1.2), ("assignment.order=2", 3.0)] {
        let slope = (few.error(&[order]) / many.error(&[order])).log2();
        assert!(slope > least_slope, "{order}: {slope}");
    }
}

#[test]
fn the_excess_mass_falls_as_the_blobs_are_resolved() {
    let [few, many] = ["1e5", "8e5"].map(|particles| {
        let result = Mock::new("test1", particles)
            .job
            .run(&["output.grid=[density]", "output.particles=[]"]);
        result
            .leaves()
            .iter()
            .map(|cell| result.scalar("density", cell) * cell.side.powi(3))
            .sum::<f64>()
            - 1.0
    });
    assert!(0.0 < many && many < 0.08 && many < 0.6 * few, "{few}, {many}");
}
