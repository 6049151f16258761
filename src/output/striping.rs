//! How the result is laid out on a parallel file system.

use crate::params::Hint;

/// In bytes. Large datasets start at a multiple of it, and so do the pieces in which they are written.
pub const STRIPE: u64 = 1 << 20;
/// Smaller datasets are not worth the padding.
pub const SMALLEST_ALIGNED: u64 = 16 * STRIPE;
/// A file gets a storage target for each of these. A smaller one keeps its folder's striping.
const BYTES_PER_TARGET: u64 = 1 << 30;
const MOST_TARGETS: u64 = 64;

/// Between datasets of so many bytes in all.
pub fn most_padding(bytes: u64) -> u64 {
    /// No result has more large datasets.
    const MOST_DATASETS: u64 = 512;
    (bytes / SMALLEST_ALIGNED).min(MOST_DATASETS) * STRIPE
}

/// The MPI-IO hints for a file of about `bytes`, with the user's last.
pub fn hints(bytes: u64, given: &[Hint]) -> Vec<(String, String)> {
    let targets = bytes.div_ceil(BYTES_PER_TARGET).min(MOST_TARGETS);
    let usual = [("striping_factor", targets), ("striping_unit", STRIPE)]
        .into_iter()
        .filter(|_| targets > 1);
    let chosen = usual
        .map(|(key, value)| (key.to_owned(), value.to_string()))
        .chain(given.iter().map(|hint| (hint.key.clone(), hint.value.clone())));
    // Open MPI before version 5 knows these two by other names.
    let with_alias = |(key, value): (String, String)| {
        let alias = [("striping_factor", "stripe_width"), ("striping_unit", "stripe_size")]
            .into_iter()
            .find(|(name, _)| *name == key);
        alias
            .map(|(_, alias)| (alias.to_owned(), value.clone()))
            .into_iter()
            .chain([(key, value)])
    };
    chosen.flat_map(with_alias).collect()
}

#[test]
fn large_files_are_striped_and_the_user_has_the_last_word() {
    let last = |bytes: u64, given: &[Hint]| {
        hints(bytes, given)
            .into_iter()
            .rfind(|(key, _)| key == "stripe_width")
            .map(|(_, value)| value)
    };
    assert_eq!(last(1 << 29, &[]), None);
    assert_eq!(last(5 << 30, &[]).unwrap(), "5");
    assert_eq!(last(1 << 40, &[]).unwrap(), "64");
    assert_eq!(
        last(1 << 40, &[Hint { key: "striping_factor".into(), value: "3".into() }]).unwrap(),
        "3"
    );
}
