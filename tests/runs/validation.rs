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

    /// The larger of the components' median errors, over the speed, within `reach` of the centre.
    fn error_within(&self, reach: f64, settings: &[&str]) -> f64 {
        let result = self.job.run(&[&["domain.periodic=false"], settings].concat());
        let central =
            |&(row, _): &(usize, &f64)| result.on_particles("position")[row].iter().all(|x| (x - 0.5).abs() < reach);
        let rows: Vec<(usize, usize)> = result
            .array("/particles/index")
            .iter()
            .enumerate()
            .filter(central)
            .map(|(row, &index)| (row, index as usize))
            .collect();
        let error = |name: &str, truth: &dyn Fn(usize) -> Point| {
            let found = result.on_particles(name);
            median(
                rows.iter()
                    .map(|&(row, n)| norm(minus(found[row], truth(n))) / norm(self.velocity[n])),
            )
        };
        error("velocity_compressive", &|n| self.compressive[n])
            .max(error("velocity_solenoidal", &|n| minus(self.velocity[n], self.compressive[n])))
    }

    fn error(&self, settings: &[&str]) -> f64 {
        self.error_within(0.45, settings)
    }
}

#[test]
fn each_order_reaches_its_accuracy_on_the_four_tests() {
    for (kind, limits) in [
        ("test1", [8e-3, 1e-5, 1e-5]),
        ("test2", [8e-3, 1e-5, 1e-5]),
        ("test3", [0.025, 0.015, 6e-4]),
        ("test4", [0.15, 0.12, 0.055]),
    ] {
        let mock = Mock::new(kind, "2e5");
        let errors = [0, 1, 2].map(|order| mock.error(&[&format!("assignment.order={order}")]));
        assert!((0..3).all(|order| errors[order] < limits[order]), "{kind}: {errors:?}");
    }
}

#[test]
fn other_kernels_and_neighbour_counts_stay_accurate() {
    let mock = Mock::new("test2", "5e4");
    for kernel in ["assignment.kernel=m5", "assignment.kernel=c6"] {
        let errors = [58, 356].map(|count| mock.error(&[kernel, &format!("assignment.neighbours={count}")]));
        assert!(errors[0] < 0.015 && errors[1] < 0.04, "{kernel}: {errors:?}");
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
