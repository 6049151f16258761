//! The mesh follows the particle counts and keeps its invariants.

use crate::support::*;
use std::collections::{HashMap, HashSet};

fn level_set(result: &ResultFile, level: usize) -> HashSet<[i32; 3]> {
    result.indices(level).into_iter().collect()
}

#[test]
fn levels_are_disjoint_aligned_and_nested() {
    for (cells, periodic) in [(32, true), (27, true), (30, false)] {
        let result = Job::on(&Gas::standard())
            .run(&[&format!("mesh.base_cells={cells}"), &format!("domain.periodic={periodic}")]);
        assert!(result.levels() > 3);
        let volume: f64 = result.leaves().iter().map(|cell| cell.side.powi(3)).sum();
        assert!((volume - 1.0).abs() < 1e-9);
        for level in 1..result.levels() {
            let fine = level_set(&result, level);
            let coarse = level_set(&result, level - 1);
            assert_eq!(fine.len(), result.indices(level).len());
            for cell in &fine {
                assert!(fine.contains(&cell.map(|index| index ^ 1)));
                for corner in 0..8 {
                    let beyond = [0, 1, 2]
                        .map(|axis| (cell[axis] / 2 + [-3, 3][corner >> axis & 1]).rem_euclid(cells << (level - 1)));
                    assert!(coarse.contains(&beyond), "{cell:?} of level {level} is not nested");
                }
            }
        }
    }
}

#[test]
fn every_crowded_cell_is_refined_when_no_patch_is_too_small() {
    let gas = Gas::standard();
    let result = Job::on(&gas).run(&["mesh.min_patch_size=0", "mesh.refine_threshold=12"]);
    for level in 0..result.levels() {
        let mut counts = HashMap::new();
        gas.position
            .iter()
            .for_each(|at| *counts.entry(at.map(|x| (x * f64::from(32 << level)) as i32)).or_insert(0) += 1);
        let finer = level_set(&result, level + 1);
        assert!(
            counts
                .iter()
                .all(|(cell, &count)| count < 12 || finer.contains(&cell.map(|index| 2 * index)))
        );
    }
}

#[test]
fn a_thin_region_is_refined_only_if_it_is_dense() {
    let levels = |count: usize| {
        Job::on(&Gas::clumpy(5, 3000, &[(count, [0.515; 3], 0.002)]))
            .run(&["mesh.base_cells=32", "mesh.max_levels=1"])
            .levels()
    };
    assert_eq!((levels(200), levels(220)), (1, 2));
}

#[test]
fn the_border_of_an_open_domain_is_never_refined() {
    let result = Job::on(&Gas::clumpy(5, 9000, &[(20_000, [0.0, 0.5, 0.5], 0.05)]))
        .run(&["domain.periodic=false", "mesh.border_cells=1"]);
    let refined: Vec<i32> = result.indices(1).concat();
    assert_eq!((refined.iter().min(), refined.iter().max()), (Some(&2), Some(&61)));
}

#[test]
fn a_cuboid_gets_fewer_cubic_cells_along_its_shorter_sides() {
    let result = Job::on(&Gas::standard()).run(&[
        "domain.center=[0.5,0.5,0.5]",
        "domain.size=[0.8,0.4,0.21]",
        "mesh.base_cells=16",
        "mesh.max_levels=0",
    ]);
    assert_eq!(result.indices(0).into_iter().max(), Some([15, 7, 4]));
    assert!(largest(result.array("/VTKHDF/Level0/Spacing").iter().map(|side| side - 0.05)) < 1e-15);
}

#[test]
fn a_threshold_below_one_counts_eight_cells_together() {
    let gas = Gas::clumpy(7, 1500, &[(1500, [0.0, 0.98, 0.3], 0.03)]);
    let settings = [
        "mesh={base_cells=15, min_patch_size=0, refine_threshold=0.75}",
        "poisson.ghost_cells=0",
    ];
    let result = Job::on(&gas).run_on_any(5, &settings);
    assert!(result.levels() > 3);
    for level in 0..result.levels() {
        let cells = 15 << level;
        let mut counts = HashMap::new();
        let parent = |at: &Point| at.map(|x| (x * f64::from(cells)) as i32 / 2);
        gas.position.iter().for_each(|at| *counts.entry(parent(at)).or_insert(0) += 1);
        let is_flagged = |cell: &[i32; 3]| counts.get(&cell.map(|index| index / 2)).is_some_and(|&count| count >= 6);
        let flagged: Vec<[i32; 3]> = result.indices(level).into_iter().filter(is_flagged).collect();
        let finer = level_set(&result, level + 1);
        assert_eq!(flagged.is_empty(), finer.is_empty());
        assert!(flagged.iter().all(|cell| finer.contains(&cell.map(|index| 2 * index))));
    }
}

#[test]
fn the_automatic_threshold_follows_the_kernel_and_is_recorded() {
    let job = Job::on(&Gas::rounded());
    for (assignment, threshold) in [
        ("assignment.order=0", "2"),
        ("assignment.order=2", "0.625"),
        ("assignment={kernel='c6', neighbours=295}", "3"),
        ("assignment.neighbours=1000", "8"),
    ] {
        let result = job.run(&[assignment, "mesh.refine_threshold=auto"]);
        assert_eq!(result.parameters["mesh"]["refine_threshold"].to_string(), threshold);
        result.assert_identical(
            &job.run(&[assignment, &format!("mesh.refine_threshold={threshold}")]),
            assignment,
        );
    }
    for threshold in ["1", "0.1", "2.5", "fine"] {
        job.refuses(
            &[&format!("mesh.refine_threshold={threshold}")],
            "a whole number of at least 2, or a fraction",
        );
    }
}
