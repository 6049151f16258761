//! Seeded damage to the fuzzer's seed files, each of which holds six gas particles.

use super::formats::read_binary;
use rand::{Rng, SeedableRng};

fn seeds() -> Vec<Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fuzz/seeds")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(paths.len() >= 5);
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

#[test]
fn a_truncated_file_never_gives_other_particles() {
    for whole in seeds() {
        assert_eq!(read_binary(&whole), Some(6));
        assert!((0..whole.len()).all(|end| matches!(read_binary(&whole[..end]), None | Some(0 | 6))));
    }
}

#[test]
fn damaged_files_are_read_or_refused_without_a_panic() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    for whole in seeds() {
        let damaged = |_| {
            let mut bytes = whole.clone();
            for _ in 0..rng.random_range(1..4) {
                let word = [0, 1, u32::MAX, i32::MAX as u32, 1 << 31, rng.random_range(0..300), rng.random()]
                    [rng.random_range(0..7)];
                bytes[4 * rng.random_range(0..whole.len() / 4)..][..4].copy_from_slice(&word.to_le_bytes());
            }
            read_binary(&bytes)
        };
        let read = (0..3000).filter_map(damaged).count();
        assert!(0 < read && read < 3000);
    }
}
