//! Phantom and Tipsy files.

use super::{Binary, Gas};

/// With a dead particle and a dust particle after each of the gas, written by two ranks.
pub fn phantom(gas: &Gas, big_endian: bool) -> Vec<u8> {
    phantom_with(gas, big_endian, &[], &[])
}

/// With further entries of the header, and further arrays of one value each.
pub fn phantom_with(gas: &Gas, big_endian: bool, entries: &[(&str, f64)], arrays: &[(&str, f64)]) -> Vec<u8> {
    let bytes = Binary { big_endian, ..Binary::default() };
    let whole = |values: &[usize]| values.iter().flat_map(|&value| bytes.whole(value, false)).collect::<Vec<u8>>();
    let tags = |tags: &[&str]| {
        tags.iter()
            .flat_map(|tag| format!("{tag:16}").into_bytes())
            .collect::<Vec<u8>>()
    };
    let reals = [
        "time",
        "hfact",
        "massoftype",
        "massoftype",
        "xmin",
        "ymin",
        "zmin",
        "xmax",
        "ymax",
        "zmax",
    ];
    let (names, values): (Vec<&str>, Vec<f64>) = entries.iter().copied().unzip();
    let reals = [&reals[..], &names].concat();
    let mut records = vec![
        [whole(&[60769]), bytes.reals(&[60878.0], true), whole(&[60878, 1, 690_706])].concat(),
        format!("{:100}", "FT:Phantom").into_bytes(),
        whole(&[1]),
        tags(&["nblocks"]),
        whole(&[2]),
    ];
    records.extend([0, 0, 0, 0, reals.len()].map(|count| whole(&[count])));
    records.extend([
        tags(&reals),
        bytes.reals(
            &[&[0.25, 1.2, gas.mass[0], 9.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0], &values[..]].concat(),
            true,
        ),
    ]);
    records.extend([0, 0, 4].map(|count| whole(&[count])));
    let count = gas.position.len();
    for rows in [0..count / 3, count / 3..count] {
        let column =
            |value: &dyn Fn(usize) -> f64| rows.clone().flat_map(|n| [value(n), -1.0, 0.5]).collect::<Vec<f64>>();
        records.push(
            [
                bytes.whole(3 * rows.len(), true),
                whole(&[0, 1, 0, 0, 1, 7 + arrays.len(), 0, 0]),
            ]
            .concat(),
        );
        records.push([bytes.whole(1, true), whole(&[0, 0, 0, 0, 0, 1, 0, 0])].concat());
        records.extend([tags(&["itype"]), [1, 1, 7].repeat(rows.len())]);
        records.extend([
            tags(&["iorig"]),
            column(&|n| Gas::id(n) as f64)
                .iter()
                .flat_map(|&id| bytes.whole(id as usize, true))
                .collect(),
        ]);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            records.extend([tags(&[name]), bytes.reals(&column(&|n| gas.position[n][axis]), true)]);
            records.extend([
                tags(&[&format!("v{name}")]),
                bytes.reals(&column(&|n| gas.velocity[n][axis]), true),
            ]);
        }
        records.extend([
            tags(&["h"]),
            bytes.reals(&column(&|n| 1.2 * (gas.mass[n] / gas.density[n]).cbrt()), true),
        ]);
        for &(name, value) in arrays {
            records.extend([tags(&[name]), bytes.reals(&column(&|_| value), true)]);
        }
        records.extend([tags(&["x"]), bytes.reals(&[0.5], true)]);
    }
    records.iter().flat_map(|payload| bytes.record(payload)).collect()
}

/// With one dark particle and one star. `double` is the precision of the positions.
pub fn tipsy(gas: &Gas, big_endian: bool, double: bool, padded: bool) -> Vec<u8> {
    let bytes = Binary { big_endian, ..Binary::default() };
    let count = gas.position.len();
    let counts = [count + 2, 3, count, 1, 1, 0xdead_beef];
    let particle = |n: usize, rest: &[f64]| {
        [
            bytes.reals(&[gas.mass[n]], false),
            bytes.reals(&gas.position[n], double),
            bytes.reals(&gas.velocity[n], false),
            bytes.reals(rest, false),
        ]
        .concat()
    };
    let header = counts[..5 + usize::from(padded)].iter().map(|&count| bytes.whole(count, false));
    let particles = (0..count)
        .map(|n| particle(n, &[gas.density[n], 1e4, 0.1, 0.0, 0.0]))
        .chain([particle(0, &[0.0; 2]), particle(0, &[0.0; 4])]);
    [bytes.reals(&[0.25], true)]
        .into_iter()
        .chain(header)
        .chain(particles)
        .flatten()
        .collect()
}
