//! Gas that leaves much of its domain empty.

use crate::support::*;

#[test]
fn an_empty_domain_is_measured_and_gets_a_warning_unless_a_short_filter_helps() {
    // It fills a quarter of the unit box along x, and half along y.
    let job = Job::on(&Gas::clumpy(90, 6000, &[]).placed(|[x, y, z]| [0.25 + 0.25 * x, 0.5 * y, z]));
    let open = "poisson.boundary=open";
    let wide = "domain={min=[0,0,0],max=[1,1,1]}";
    let warns = |result: &ResultFile| result.log.contains("of the domain holds no gas");
    let result = job.run_on_any(3, &[open, wide]);
    assert!(result.figure("empty_share") == 7.0 / 8.0 && warns(&result));
    assert!(warns(&job.run(&[open, wide, "filter.length=0.3"])));
    assert!(!warns(&job.run(&[open, wide, "filter.length=0.05"])));
    let close = job.run(&[open, "domain={min=[0.25,0,0],max=[0.5,0.5,1]}"]);
    assert!(close.figure("empty_share") < 0.01 && !warns(&close));
}
