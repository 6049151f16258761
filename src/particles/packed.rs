//! A batch of particles in as few words as keep every bit, and some of its rows as a message.

use super::Batch;
use crate::geometry::Point;
use crate::params::Quantity;
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// All rows have the one number that is stored.
    Same,
    Single,
    /// As they came.
    Whole,
}

struct Column {
    form: Form,
    /// The words of a row, which are none if the batch lacks this column.
    width: usize,
    words: Vec<u32>,
}

impl Column {
    fn whole<T: Pod>(values: &[T], rows: usize) -> Self {
        let words: &[u32] = cast_slice(values);
        Self {
            form: Form::Whole,
            width: words.len() / rows,
            words: words.into(),
        }
    }

    fn of_reals(values: &[f64], rows: usize) -> Self {
        if values.iter().all(|&value| f64::from(value as f32) == value) {
            let words = values.iter().map(|&value| (value as f32).to_bits()).collect();
            return Self { form: Form::Single, width: values.len() / rows, words };
        }
        Self::whole(values, rows)
    }

    fn of_scalars(values: &[f64], rows: usize) -> Self {
        match values
            .first()
            .filter(|first| values.iter().all(|value| value.to_bits() == first.to_bits()))
        {
            Some(&same) => Self { form: Form::Same, ..Self::whole(&[same], 1) },
            None => Self::of_reals(values, rows),
        }
    }

    /// Appends its form, the count of its words, and those.
    fn write(&self, rows: &[u32], message: &mut Vec<u32>) {
        fn copy<const WIDTH: usize>(words: &[u32], rows: &[u32], message: &mut Vec<u32>) {
            let (of_rows, _) = words.as_chunks::<WIDTH>();
            message.extend(rows.iter().flat_map(|&row| of_rows[row as usize]));
        }
        let rows = if self.form == Form::Same { &[0] } else { rows };
        message.extend([self.form as u32, (self.width * rows.len()) as u32]);
        match self.width {
            0 => {}
            1 => copy::<1>(&self.words, rows, message),
            2 => copy::<2>(&self.words, rows, message),
            3 => copy::<3>(&self.words, rows, message),
            _ => copy::<6>(&self.words, rows, message),
        }
    }
}

pub struct PackedBatch {
    first_index: u64,
    /// Less the first.
    index: Column,
    id: Column,
    position: Column,
    /// The velocity, the mass, the weight, and the scalars in their order.
    others: Vec<Column>,
}

impl PackedBatch {
    /// For a `batch` that is not empty, and not weighed yet.
    pub fn new(batch: &Batch) -> Self {
        let rows = batch.index.len();
        let first_index = batch.index[0];
        let offsets: Vec<u32> = batch.index.iter().map(|index| (index - first_index) as u32).collect();
        let scalars = [&batch.mass, &batch.weight].into_iter().chain(batch.scalars.values());
        let mut others = vec![Column::of_reals(batch.velocity.as_flattened(), rows)];
        others.extend(scalars.map(|values| Column::of_scalars(values, rows)));
        Self {
            first_index,
            index: Column::whole(&offsets, rows),
            id: Column::whole(&batch.id, rows),
            position: Column::of_reals(batch.position.as_flattened(), rows),
            others,
        }
    }

    pub fn len(&self) -> usize {
        self.index.words.len()
    }

    #[inline(always)]
    pub fn index(&self, row: u32) -> u64 {
        self.first_index + u64::from(self.index.words[row as usize])
    }

    #[inline(always)]
    pub fn position(&self, row: u32) -> Point {
        let words = &self.position.words;
        match self.position.form {
            Form::Single => words.as_chunks().0[row as usize].map(|word| f32::from_bits(word).into()),
            _ => bytemuck::cast(words.as_chunks::<6>().0[row as usize]),
        }
    }

    /// A message with some `rows`, which are in order.
    pub fn part(&self, rows: &[u32], with_ids: bool) -> Vec<u32> {
        let columns = [&self.index, &self.position].into_iter().chain(&self.others);
        let words = |column: &Column| 2 + column.width * if column.form == Form::Same { 1 } else { rows.len() };
        let mut message = Vec::with_capacity(2 + words(&self.id) + columns.clone().map(words).sum::<usize>());
        message.extend(cast_slice(&[self.first_index]));
        self.id.write(if with_ids { rows } else { &[] }, &mut message);
        columns.for_each(|column| column.write(rows, &mut message));
        message
    }
}

/// The batch in a `message` of [`PackedBatch::part`], without multiplicities. The `scalars` are in their order.
pub fn unpacked(message: &[u32], scalars: &[Quantity]) -> Batch {
    let first_index: u64 = bytemuck::cast([message[0], message[1]]);
    let mut rest = &message[2..];
    let mut next = || {
        let (column, later) = rest.split_at(2 + rest[1] as usize);
        rest = later;
        (column[0], &column[2..])
    };
    let id = pod_collect_to_vec(next().1);
    let index: Vec<u64> = next().1.iter().map(|&offset| first_index + u64::from(offset)).collect();
    let mut reals = || -> Vec<f64> {
        match next() {
            (form, words) if form == Form::Same as u32 => vec![bytemuck::cast([words[0], words[1]]); index.len()],
            (form, words) if form == Form::Single as u32 => {
                words.iter().map(|&word| f32::from_bits(word).into()).collect()
            }
            (_, words) => pod_collect_to_vec(words),
        }
    };
    let vectors = |values: Vec<f64>| bytemuck::cast_slice_box(values.into_boxed_slice()).into_vec();
    Batch {
        position: vectors(reals()),
        velocity: vectors(reals()),
        mass: reals(),
        weight: reals(),
        scalars: scalars.iter().map(|&quantity| (quantity, reals())).collect(),
        id,
        index,
        ..Batch::default()
    }
}

#[test]
fn any_rows_keep_their_bits_in_every_form() {
    let number = proptest::sample::select(vec![0.0, -0.0, 0.5, 0.1, 1e300]);
    let rows = proptest::collection::vec((proptest::array::uniform3(number), proptest::bool::ANY), 1..4);
    crate::testing::check(300, rows, |rows| {
        let of = |rows: &[(u32, Point)]| Batch {
            index: rows.iter().map(|&(row, _)| (1 << 40) + 3 * u64::from(row)).collect(),
            id: rows.iter().map(|&(row, _)| u64::MAX - u64::from(row)).collect(),
            position: rows.iter().map(|&(_, numbers)| numbers).collect(),
            velocity: rows.iter().map(|&(_, [x, ..])| [x, 1.0, 2.0]).collect(),
            mass: rows.iter().map(|&(_, [_, y, _])| y).collect(),
            scalars: [(Quantity::Mach, rows.iter().map(|&(_, [.., z])| z).collect())].into(),
            ..Batch::default()
        };
        let shown = |batch: Batch| {
            format!(
                "{:?}",
                (
                    batch.index,
                    batch.id,
                    batch.position,
                    batch.velocity,
                    batch.mass,
                    batch.weight,
                    batch.scalars
                )
            )
        };
        let all: Vec<(u32, Point)> = (0..).zip(rows.iter().map(|(numbers, _)| *numbers)).collect();
        let some: Vec<(u32, Point)> = all.iter().copied().filter(|&(row, _)| rows[row as usize].1).collect();
        let packed = PackedBatch::new(&of(&all));
        let message = packed.part(&some.iter().map(|&(row, _)| row).collect::<Vec<_>>(), true);
        assert_eq!(shown(unpacked(&message, &[Quantity::Mach])), shown(of(&some)));
        assert!(all.iter().all(|&(row, position)| packed.position(row) == position));
    });
}
