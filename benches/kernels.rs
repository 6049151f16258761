//! The hot kernels, each on a fixed workload and one thread, and the machine's limits beside them.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use std::time::Duration;

fn kernels(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .expect("no pool exists yet");
    let mut group = criterion.benchmark_group("kernels");
    group
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    vortexp_mpi::workloads(&mut |name, items, work| {
        group
            .throughput(Throughput::Elements(items))
            .bench_function(name, |bencher| bencher.iter(&mut *work));
    });
}

criterion_group!(benches, kernels);
criterion_main!(benches);
