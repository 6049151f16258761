//! HDF5 arrays that lie in other files, or that were not written whole.

use crate::support::*;
use hdf5::{DatasetBuilder, File};
use ndarray::{ArrayView2, s};

const ROWS: usize = 3000;

/// Takes an array of the gas away, and gives a builder for another.
fn replace(file: &File, name: &str) -> DatasetBuilder {
    file.unlink(&format!("PartType0/{name}")).ok();
    file.group("PartType0").unwrap().new_dataset_builder()
}

#[test]
fn an_external_link_leads_to_the_other_file() {
    let gas = Gas::rounded();
    let expected = Job::on(&gas).run(&[]);
    let job = Job::on(&gas.clone().moving(|_| [1.0; 3]));
    gas.write(&job.path("parent.hdf5"));
    job.edit(|file| {
        file.unlink("PartType0/Velocities")?;
        file.link_external("parent.hdf5", "PartType0/Velocities", "PartType0/Velocities")
    });
    expected.assert_identical(&job.run_on(3, 1, &[]), "a linked dataset");
    std::fs::remove_file(job.path("parent.hdf5")).unwrap();
    job.refuses(&[], "Velocities, which may be a link to a file that is missing");
}

#[test]
fn chunks_that_were_never_written_are_refused_in_every_array() {
    let gas = Gas::rounded();
    for (name, setting) in [
        ("Masses", "input.select=[]"),
        ("ParticleIDs", "input.select=[]"),
        ("Metallicity", "input.select=['Metallicity < 5']"),
        ("StarFormationRate", "input.select=[]"),
    ] {
        let job = Job::on(&gas);
        job.edit(|file| {
            let dataset = replace(file, name).empty::<f64>().chunk(500).shape(ROWS).create(name)?;
            dataset.write_slice(&gas.mass[..1000], ..1000)?;
            dataset.write_slice(&gas.mass[1500..], 1500..)
        });
        job.refuses(
            &[setting],
            &format!("{name}: the values of the chunk at row 1000 were never written"),
        );
    }
    let job = Job::on(&gas);
    job.edit(|file| {
        let builder = replace(file, "Velocities").empty::<f64>().chunk((ROWS, 1)).deflate(1);
        let two_columns = ArrayView2::from(&gas.velocity[..]).slice_move(s![.., ..2]).to_owned();
        builder
            .shape((ROWS, 3))
            .create("Velocities")?
            .write_slice(&two_columns, (.., ..2))
    });
    job.refuses(&[], "Velocities: the values of the chunk at row 0");
}

#[test]
fn a_fill_value_of_its_own_stands_for_what_is_missing() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = job.run(&[]);
    job.edit(|file| {
        let builder = replace(file, "Masses").empty::<f64>().chunk(500).deflate(1).fill_value(0.25);
        builder.shape(ROWS).create("Masses")?.write_slice(&gas.mass[..1000], ..1000)
    });
    let result = job.run_on(3, 1, &[]);
    expected.assert_identical(&result, "filled masses");
    assert_eq!(result.log.matches("its own fill value").count(), 1);
}

#[test]
fn a_virtual_array_needs_a_written_source_for_every_row() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let parts = File::create(job.path("parts.hdf5")).unwrap();
    parts.new_dataset_builder().with_data(&gas.mass).create("whole").unwrap();
    parts
        .new_dataset_builder()
        .with_data(&gas.mass[..2000])
        .create("short")
        .unwrap();
    let begun = parts.new_dataset::<f64>().chunk(1000).shape(ROWS).create("begun").unwrap();
    begun.write_slice(&gas.mass[..2000], ..2000).unwrap();
    drop((begun, parts));
    let map = |sources: &[(&str, &str, std::ops::Range<usize>)]| {
        job.edit(|file| {
            let mut builder = replace(file, "Flag").empty::<f64>().shape(ROWS);
            for (member, path, rows) in sources {
                builder = builder.virtual_map(member, path, ROWS, rows.clone(), ROWS, rows.clone());
            }
            builder.create("Flag").map(drop)
        });
    };
    let select = ["input.select=['Flag > 0']"];
    for (source, cause) in [
        (
            ("gone.hdf5", "whole", 0..ROWS),
            "Flag: gone.hdf5, a member behind this virtual file, is missing",
        ),
        ((".", "absent", 0..ROWS), "or lacks absent"),
        ((".", "PartType0/Flag", 0..ROWS), "lead in a circle"),
        (("parts.hdf5", "whole", 0..2000), "only 2000 of its 3000 values have a source"),
        (("parts.hdf5", "short", 0..ROWS), "is smaller than the part that is taken"),
        (("parts.hdf5", "begun", 0..ROWS), "chunk at row 2000 were never written"),
    ] {
        map(&[source]);
        job.refuses(&select, cause);
    }
    map(&[("parts.hdf5", "begun", 0..2000), ("parts.hdf5", "whole", 2000..ROWS)]);
    assert_eq!(job.run(&select).on_particles("velocity").len(), ROWS);
}

#[test]
fn a_raw_file_behind_an_array_must_be_whole() {
    let job = Job::on(&Gas::rounded());
    let expected = job.run(&[]);
    job.edit(|file| {
        let builder = replace(file, "Masses").empty::<f64>().external("masses.raw", 0, 8 * ROWS);
        builder.shape(ROWS).create("Masses").map(drop)
    });
    job.write("masses.raw", &0.25f64.to_ne_bytes().repeat(ROWS));
    expected.assert_identical(&job.run(&[]), "raw masses");
    job.write("masses.raw", &0.25f64.to_ne_bytes().repeat(ROWS / 2));
    job.refuses(&[], "Masses: masses.raw, which holds its values, is truncated");
}

#[test]
fn a_grid_that_was_not_written_whole_is_refused() {
    let job = Job::new();
    job.write_grid(8, ["vx", "vy"], |_| [1.0; 2]);
    job.edit(|file| {
        let dataset = file.new_dataset::<f64>().chunk((4, 8, 8)).shape([8; 3]).create("vz")?;
        dataset.write_slice(&ndarray::Array3::<f64>::ones((4, 8, 8)), (..4, .., ..))
    });
    job.refuses(&[], "vz: the values of the chunk at row 4");
}
