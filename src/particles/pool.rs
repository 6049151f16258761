//! The gas that any of many regions may need, from one reading. It stays on the ranks that read it, and gives each
//! region the very particles that a run of its own would load.

use super::packed::{PackedBatch, unpacked};
use super::{Batch, BatchReader, Needs, SelectionCounts};
use crate::comm::{Comm, by_rank, trim_heap};
use crate::error::Result;
use crate::geometry::{Point, dot};
use crate::region::{LeastHalvings, Region, SearchGrid, Thinning};
use crate::snapshot::Draw;
use crate::tasks;
use rayon::prelude::*;
use std::ops::Range;

/// Sorts by the cell, and then puts those first that survive the most halvings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Zeroable)]
struct Entry(u64);

impl Entry {
    fn new(cell: usize, most_halvings: u32, place: u32) -> Self {
        Self((cell as u64) << 40 | u64::from(!(most_halvings as u8)) << 32 | u64::from(place))
    }

    fn cell(self) -> usize {
        (self.0 >> 40) as usize
    }

    fn most_halvings(self) -> u8 {
        !(self.0 >> 32) as u8
    }

    /// Among all particles of this rank.
    fn place(self) -> u32 {
        self.0 as u32
    }
}

pub struct Pool<'a> {
    grid: &'a SearchGrid,
    batches: Vec<PackedBatch>,
    /// The place of each batch's first particle.
    batch_starts: Vec<u32>,
    entries: Vec<Entry>,
    /// The first entry of each cell, and the end of the last.
    cell_starts: Vec<u32>,
    pub selection: SelectionCounts,
}

impl<'a> Pool<'a> {
    /// Positions in single precision come with velocities and masses in that too. Scalars may be worked out in double.
    pub fn bytes_per_particle(needs: &Needs, is_single: bool) -> f64 {
        let reals = 7 * if is_single { size_of::<f32>() } else { size_of::<f64>() };
        (size_of::<u32>() + size_of::<Entry>() + reals + needs.further_columns() * size_of::<f64>()) as f64
    }

    /// Collective.
    pub fn read(comm: &Comm, reader: &BatchReader, halos: &LeastHalvings<'a>) -> Result<Self> {
        let ranges = reader.snapshot.scan(comm, "reading", |row_range| {
            let ([batch, _], counts) = reader.read(row_range, Some(halos))?;
            Ok(((!batch.index.is_empty()).then(|| PackedBatch::new(&batch)), counts))
        })?;
        let (batches, counts): (Vec<_>, Vec<_>) = ranges.into_iter().unzip();
        let batches: Vec<PackedBatch> = batches.into_iter().flatten().collect();
        trim_heap();
        let batch_starts = starts(batches.iter().map(PackedBatch::len));
        let mut entries: Vec<Entry> = bytemuck::zeroed_vec(batch_starts[batches.len()] as usize);
        let mut rest = &mut entries[..];
        let rooms = batches.iter().filter_map(|batch| rest.split_off_mut(..batch.len()));
        tasks::for_each(rooms.zip(&batches).zip(&batch_starts), |((room, batch), start)| {
            for (row, entry) in (0..).zip(room) {
                let most_halvings = Draw::Thinning.most_halvings(batch.index(row));
                *entry = Entry::new(halos.grid.cell(batch.position(row)), most_halvings, start + row);
            }
        });
        entries.par_sort_unstable();
        let mut in_cells = vec![0; halos.grid.cell_count()];
        entries.iter().for_each(|entry| in_cells[entry.cell()] += 1);
        Ok(Self {
            grid: halos.grid,
            batches,
            batch_starts,
            entries,
            cell_starts: starts(in_cells.into_iter()),
            selection: SelectionCounts::added_up(comm, reader.snapshot, &counts),
        })
    }

    /// Of this rank.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    fn in_cells(&self, cells: Range<usize>) -> &[Entry] {
        &self.entries[self.cell_starts[cells.start] as usize..self.cell_starts[cells.end] as usize]
    }

    /// Turns `places`, which are in order, into the rows of each batch that has any.
    fn by_batch<'p>(
        &'p self,
        mut places: &'p [u32],
    ) -> impl Iterator<Item = (&'p PackedBatch, impl Iterator<Item = u32> + Send)> {
        self.batches
            .iter()
            .zip(self.batch_starts.windows(2))
            .filter_map(move |(batch, ends)| {
                let own = places.split_off(..places.partition_point(|&place| place < ends[1]))?;
                (!own.is_empty()).then(|| (batch, own.iter().map(move |place| place - ends[0])))
            })
    }

    /// Collective. For each of some `regions`, its particles, and those of them within a radius of its centre.
    pub fn counts(&self, comm: &Comm, regions: &[(Region, f64)]) -> Vec<[u64; 2]> {
        let mut counts = tasks::map(regions, |&(region, radius)| {
            let mut places = Vec::new();
            self.grid.for_cells_in(&region.bounds(), |cells| {
                places.extend(self.in_cells(cells).iter().map(|entry| entry.place()))
            });
            places.par_sort_unstable();
            let of_batches = tasks::map(self.by_batch(&places), |(batch, rows)| {
                let positions = rows
                    .map(|row| batch.position(row))
                    .filter(|&position| region.contains(position));
                let is_within = |offset: Point| u64::from(dot(offset, offset) <= radius * radius);
                positions.fold([0; 2], |[all, within], position| {
                    [all + 1, within + is_within(region.offset(position))]
                })
            });
            [0, 1].map(|kind| of_batches.iter().map(|counts| counts[kind]).sum())
        });
        comm.sum_in_place(counts.as_flattened_mut());
        counts
    }

    /// The places of some more particles than a `thinning` keeps, in order.
    fn candidates(&self, thinning: &Thinning) -> Vec<u32> {
        let least = LeastHalvings::of(self.grid, [thinning].into_iter());
        let mut places = Vec::new();
        for (cell, &halvings) in least.of_cells.iter().enumerate() {
            let entries = self.in_cells(cell..cell + 1).iter();
            places.extend(
                entries
                    .take_while(|entry| entry.most_halvings() >= halvings)
                    .map(|entry| entry.place()),
            );
        }
        places.par_sort_unstable();
        places
    }

    /// Collective. Spreads what each thinning keeps over the ranks that it comes with, and returns this rank's shares.
    pub fn deal(&self, comm: &Comm, takers: &[(&Thinning, Range<usize>)]) -> Vec<Share> {
        let own_rank = comm.rank();
        let of_takers = tasks::map(takers.iter().enumerate(), |(taker, (thinning, ranks))| {
            let places = self.candidates(thinning);
            let parts = tasks::map(self.by_batch(&places), |(batch, rows)| parts(thinning, batch, rows));
            let in_turns = parts
                .into_iter()
                .zip(own_rank..)
                .map(|(parts, turn)| (ranks.start + turn % ranks.len(), parts));
            in_turns
                .flat_map(|(rank, parts)| parts.into_iter().flatten().map(move |part| (rank, (taker, part))))
                .collect::<Vec<_>>()
        });
        let mut shares: Vec<Share> = takers.iter().map(|_| Share::default()).collect();
        let (own, leaving): (Vec<_>, Vec<_>) = of_takers.into_iter().flatten().partition(|(rank, _)| *rank == own_rank);
        own.into_iter().for_each(|(_, (taker, part))| shares[taker].0.push(part));

        let labels = comm.sparse_all_to_all(&by_rank(
            leaving.iter().map(|(rank, (taker, part))| (*rank, [*taker, part.len()])),
        ));
        let joined = |(rank, parts): (usize, Vec<(usize, Vec<u32>)>)| {
            let parts: Vec<&[u32]> = parts.iter().map(|(_, part)| &part[..]).collect();
            (rank, tasks::concat(&parts))
        };
        let arrived = comm.sparse_all_to_all(&tasks::map(by_rank(leaving), joined));
        for ((_, labels), (_, words)) in labels.into_iter().zip(arrived) {
            let mut rest = &words[..];
            for [taker, length] in labels {
                shares[taker].0.extend(rest.split_off(..length).map(Vec::from));
            }
        }
        shares
    }
}

/// What a `thinning` keeps of some `rows` of a `batch`: within its region, and around it.
fn parts(thinning: &Thinning, batch: &PackedBatch, rows: impl Iterator<Item = u32>) -> [Option<Vec<u32>>; 2] {
    let (mut inner, mut outer) = (Vec::new(), Vec::new());
    // Without tests between them, these reads wait for memory side by side.
    let candidates: Vec<_> = rows.map(|row| (row, batch.index(row), batch.position(row))).collect();
    for (row, index, position) in candidates {
        if thinning.region.contains(position) {
            inner.push(row);
        } else if thinning.multiplicity(index, position) > 0 {
            outer.push(row);
        }
    }
    [(inner, true), (outer, false)].map(|(rows, with_ids)| (!rows.is_empty()).then(|| batch.part(&rows, with_ids)))
}

/// What one rank has been dealt for one region. It stays packed until its turn.
#[derive(Default)]
pub struct Share(Vec<Vec<u32>>);

impl Share {
    /// Those within the region, and those around it, each in input order.
    pub fn into_batches(self, thinning: &Thinning, needs: &Needs) -> [Vec<Batch>; 2] {
        let mut batches = tasks::map(self.0, |part| {
            let mut batch = unpacked(&part, needs.scalars());
            if !thinning.region.contains(batch.position[0]) {
                let multiplicity = |(&index, &position)| thinning.multiplicity(index, position) as f64;
                batch.multiplicity = batch.index.iter().zip(&batch.position).map(multiplicity).collect();
            }
            batch
        });
        batches.sort_by_key(|batch| batch.index[0]);
        batches
            .into_iter()
            .partition::<Vec<_>, _>(|batch| batch.multiplicity.is_empty())
            .into()
    }
}

/// Where each of some lists starts when they lie end to end, and where the last one ends.
fn starts(lengths: impl Iterator<Item = usize>) -> Vec<u32> {
    let ends = lengths.scan(0, |end, length| {
        *end += length as u32;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
