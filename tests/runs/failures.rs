//! Bad input gets one message and status 2, and harms nothing.

use crate::support::*;

fn small_gas() -> Gas {
    Gas::clumpy(10, 3000, &[])
}

#[test]
fn bad_parameters() {
    let job = Job::on(&small_gas());
    job.refuses(&["mesh.base_cell=8"], "mesh.base_cell is an unknown key");
    job.refuses(&["domain.size=0.001", "domain.center=[0.5,0.5,0.5]"], "is empty");
    job.refuses(&["assignment.neighbours=3001"], "only 3000 particles");
    job.refuses(&["mesh.base_cells=1024", "mesh.max_levels=21"], "beyond the limit of 20");
    job.refuses(
        &["domain.min=[0,0,0]", "domain.max=[1,1,0.75]", "domain.periodic=true", "mesh.base_cells=17"],
        "mesh.base_cells = 16 would do",
    );
    std::fs::remove_file(job.path("params.toml")).unwrap();
    job.refuses(&[], "params.toml: cannot read");
}

#[test]
fn missing_and_truncated_snapshots() {
    let job = Job::on(&small_gas());
    job.refuses(&["input.path=absent"], "absent: the snapshot does not exist");
    job.refuses(&["input.path=params.toml"], "not a snapshot");
    job.refuses(&["input.format=gadget"], "the file's format is \"hdf5\"");
    for whole in [Binary::default().file(&small_gas(), 0..3000, 1), std::fs::read(job.path("snap.hdf5")).unwrap()] {
        job.write("cut", &whole[..whole.len() * 2 / 3]);
        job.refuses(&["input.path=cut"], "truncated");
    }
}

#[test]
fn a_value_that_only_one_rank_sees() {
    let mut gas = small_gas();
    gas.velocity[1100][1] = f64::NAN;
    Job::on(&gas).refuses(&[], "snap.hdf5: gas particle 1100 (ID 4300) has the velocity NaN");
}

#[test]
fn an_absent_field_lists_those_present() {
    let job = Job::on(&Gas { density: Vec::new(), ..small_gas() });
    job.refuses(
        &["assignment.weight=volume"],
        "no gas density, which assignment.weight = \"volume\" needs; the fields present are Art",
    );
    job.run(&[]);
}

#[test]
fn existing_files_are_replaced_only_on_request() {
    let job = Job::on(&small_gas());
    job.write("result.h5", b"earlier");
    job.refuses(&[], "exists already");
    job.refuses(&["output.existing=overwrite", "domain.center=[9,9,9]", "domain.size=2"], "is empty");
    job.refuses(&["output.existing=overwrite", "output.path=./snap.hdf5"], "would replace an input file");
    job.refuses(&["output.path=nowhere/result.h5"], "folder nowhere does not exist");
    assert!(job.launch(2, 1, &["output.existing=skip"]).status.success());
    assert_eq!(std::fs::read(job.path("result.h5")).unwrap(), b"earlier");
    assert!(job.launch(2, 1, &["output.existing=overwrite"]).status.success());
    assert_eq!(ResultFile::read(&job.path("result.h5"), String::new()).array("/run/format_version"), [1.0]);
    assert_eq!(job.files(), ["mpi", "params.toml", "result.h5", "snap.hdf5"]);
}
