//! Brings any boxes of a level to the rank that wants them.
//!
//! Ghost exchange, level transfer and the FFT's transposes are all this one operation. The plan is
//! made once and serves every field of the layout. Boxes wrap around the domain.

use super::field::{Field, Tile, Value};
use super::layout::{Layout, TilePart};
use crate::comm::{Comm, PerRank, by_rank};
use crate::geometry::{Cell, CellBox};
use crate::tasks;
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Mutex;

enum Source {
    Own { tile: usize, shift: Cell },
    Received { rank: usize, offset: usize },
}

struct Piece {
    part: CellBox,
    source: Source,
}

pub struct CopyPlan {
    wanted: Vec<CellBox>,
    pieces: Vec<Vec<Piece>>,
    to_send: PerRank<TilePart>,
    /// The cells that come from each rank.
    expected: Vec<(usize, usize)>,
}

impl CopyPlan {
    /// Collective.
    pub fn new(comm: &Comm, layout: &Layout, wanted: Vec<CellBox>) -> Self {
        Self::with(comm, layout, wanted, |requests| comm.sparse_all_to_all(&requests))
    }

    /// For what is `wanted` for each own box of `targets`, which must not shrink if that box grows.
    ///
    /// Each rank can tell what the others want of it, so this takes no message.
    pub fn for_boxes_of(comm: &Comm, layout: &Layout, targets: &Layout, wanted: impl Fn(&CellBox) -> CellBox) -> Self {
        let mut to_send = Vec::new();
        let own = LazyCell::new(|| layout.own_part());
        targets.search_of_others(
            |hull| own.meets(&wanted(hull)),
            |rank, target| {
                own.overlaps(&wanted(target), |tile, part, shift| {
                    to_send.push((rank, TilePart::new(tile, part, shift)))
                })
            },
        );
        Self::with(comm, layout, targets.own_boxes().iter().map(&wanted).collect(), |_| {
            by_rank(to_send)
        })
    }

    /// `to_send` gets this rank's requests, and gives those of the others.
    fn with(
        comm: &Comm,
        layout: &Layout,
        wanted: Vec<CellBox>,
        to_send: impl FnOnce(PerRank<TilePart>) -> PerRank<TilePart>,
    ) -> Self {
        let mut requests: BTreeMap<usize, (Vec<TilePart>, usize)> = BTreeMap::new();
        let overlaps_of = |cell_box: &CellBox| {
            let mut overlaps = Vec::new();
            layout.overlaps(cell_box, |number, part, shift| {
                overlaps.push((layout.home(number), part, shift))
            });
            overlaps
        };
        let mut piece = |((rank, tile), part, shift): ((usize, usize), CellBox, Cell)| {
            let source = if rank == comm.rank() {
                Source::Own { tile, shift }
            } else {
                let (list, cells) = requests.entry(rank).or_default();
                list.push(TilePart::new(tile, part, shift));
                Source::Received {
                    rank,
                    offset: std::mem::replace(cells, *cells + part.volume()),
                }
            };
            Piece { part, source }
        };
        let pieces = tasks::map(&wanted, overlaps_of)
            .into_iter()
            .map(|of_box| of_box.into_iter().map(&mut piece).collect())
            .collect();
        let expected = requests.iter().map(|(&rank, (_, cells))| (rank, *cells)).collect();
        let to_send = to_send(requests.into_iter().map(|(rank, (list, _))| (rank, list)).collect());
        Self { wanted, pieces, to_send, expected }
    }

    /// For this rank's own boxes of `targets`, which has the same cells as `layout`.
    pub fn onto(comm: &Comm, layout: &Layout, targets: &Layout) -> Self {
        Self::for_boxes_of(comm, layout, targets, |cell_box| *cell_box)
    }

    /// For this rank's own boxes with `layers` of ghost cells.
    pub fn padded(comm: &Comm, layout: &Layout, layers: i32) -> Self {
        Self::for_boxes_of(comm, layout, layout, |cell_box| cell_box.grown(layers))
    }

    pub fn wanted(&self) -> &[CellBox] {
        &self.wanted
    }

    /// A few boxes that hold all cells of a wanted box that the level lacks, and perhaps some that it has.
    pub fn gaps(&self, number: usize) -> Vec<CellBox> {
        let cell_box = self.wanted[number];
        let parts = || self.pieces[number].iter().map(|piece| piece.part);
        if parts().map(|part| part.volume()).sum::<usize>() == cell_box.volume() {
            return Vec::new();
        }
        let Some(largest) = parts().max_by_key(CellBox::volume) else {
            return vec![cell_box];
        };
        let lacking_in = |slab: CellBox| {
            let mut lacking = vec![slab];
            for part in parts().filter(|part| !part.intersection(&slab).is_empty()) {
                lacking = lacking.iter().flat_map(|rest| rest.without(&part)).collect();
            }
            lacking.into_iter().reduce(|hull, rest| hull.hull(&rest))
        };
        cell_box.without(&largest).filter_map(lacking_in).collect()
    }

    /// Frees the tiles of a field that this plan does not read.
    pub fn free_unused<T>(&self, field: &mut Field<T>) {
        let mut used = vec![false; field.len()];
        self.to_send
            .iter()
            .flat_map(|(_, requests)| requests)
            .for_each(|request| used[request.tile as usize] = true);
        for piece in self.pieces.iter().flatten() {
            if let Source::Own { tile, .. } = piece.source {
                used[tile] = true;
            }
        }
        field
            .iter_mut()
            .zip(used)
            .filter(|(_, used)| !used)
            .for_each(|(tile, _)| tile.values = Vec::new());
    }

    fn pack<T: Value>(&self, field: &Field<T>) -> PerRank<T> {
        let message = |(rank, requests): &(usize, Vec<TilePart>)| {
            let mut values = Vec::with_capacity(requests.iter().map(|request| request.part.volume()).sum());
            requests
                .iter()
                .for_each(|request| field[request.tile as usize].copy_out(&request.part, &mut values));
            (*rank, values)
        };
        tasks::map(&self.to_send, message)
    }

    /// Collective. Exchanges what the wanted boxes need, for use later on.
    pub fn fetch<'a, T: Value>(&'a self, comm: &Comm, field: &'a Field<T>) -> Fetched<'a, T> {
        Fetched {
            plan: self,
            field,
            received: comm.sparse_all_to_all_with_counts(&self.pack(field), &self.expected, &mut || ()),
        }
    }

    /// Collective. Runs `task` on each wanted box with its item, in parallel. Boxes that need no other
    /// rank go first, while the messages are under way.
    pub fn zip<T: Value, I: Send>(
        &self,
        comm: &Comm,
        field: &Field<T>,
        items: &mut [I],
        task: impl Fn(BoxView<T>, &mut I) + Sync,
    ) {
        assert_eq!(items.len(), self.wanted.len());
        let items: Vec<Mutex<&mut I>> = items.iter_mut().map(Mutex::new).collect();
        self.visit(comm, field, &|view| {
            let mut item = items[view.number].lock().expect("a panic ends the job");
            task(view, &mut item);
        });
    }

    /// Collective.
    fn visit<T: Value>(&self, comm: &Comm, field: &Field<T>, task: &(dyn Fn(BoxView<T>) + Sync)) {
        let (local, remote) = self.local_and_remote();
        let run = |numbers: &[usize], received: PerRank<T>| {
            let fetched = Fetched { plan: self, field, received };
            tasks::for_each(numbers, |&number| task(fetched.get(number)));
        };
        let meanwhile = &mut || run(&local, Vec::new());
        run(
            &remote,
            comm.sparse_all_to_all_with_counts(&self.pack(field), &self.expected, meanwhile),
        );
    }

    /// The numbers of the wanted boxes that need no other rank, and of the others.
    fn local_and_remote(&self) -> (Vec<usize>, Vec<usize>) {
        let is_own = |piece: &Piece| matches!(piece.source, Source::Own { .. });
        (0..self.wanted.len()).partition(|&number| self.pieces[number].iter().all(is_own))
    }

    /// Collective. Like [`Self::zip`], for a task that makes the items.
    pub fn map<T: Value, I: Send>(
        &self,
        comm: &Comm,
        field: &Field<T>,
        task: impl Fn(BoxView<T>) -> I + Sync,
    ) -> Vec<I> {
        let mut items: Vec<Option<I>> = self.wanted.iter().map(|_| None).collect();
        self.zip(comm, field, &mut items, |view, item| *item = Some(task(view)));
        items.into_iter().flatten().collect()
    }
}

pub struct Fetched<'a, T> {
    plan: &'a CopyPlan,
    field: &'a Field<T>,
    received: PerRank<T>,
}

impl<T> Fetched<'_, T> {
    pub fn get(&self, number: usize) -> BoxView<'_, T> {
        BoxView { fetched: self, number }
    }
}

/// The pieces of one wanted box.
pub struct BoxView<'a, T> {
    fetched: &'a Fetched<'a, T>,
    /// The box's place among the wanted ones.
    pub number: usize,
}

impl<T: Value> BoxView<'_, T> {
    pub fn cell_box(&self) -> CellBox {
        self.fetched.plan.wanted[self.number]
    }

    /// The parts of the box that the level has, in an order that does not depend on the ranks. Each
    /// comes with a box around it and an array over that box.
    fn pieces(&self) -> impl Iterator<Item = (&CellBox, CellBox, &[T])> {
        let Fetched { plan, field, received } = self.fetched;
        plan.pieces[self.number].iter().map(|Piece { part, source }| match *source {
            Source::Own { tile, shift } => (part, field[tile].cell_box.shifted(shift), &field[tile].values[..]),
            Source::Received { rank, offset } => {
                let (_, values) = &received[received.partition_point(|(sender, _)| *sender < rank)];
                (part, *part, &values[offset..])
            }
        })
    }

    /// Shows `visit` the first cell and the values of each row of each piece.
    #[inline(always)]
    pub fn for_each_row(&self, mut visit: impl FnMut(Cell, &[T])) {
        for (part, around, values) in self.pieces() {
            let length = part.shape()[0];
            for start in part.rows() {
                visit(start, &values[around.offset(start)..][..length]);
            }
        }
    }

    /// Overwrites the cells that the level has, in a tile that spans the box.
    pub fn paste(&self, target: &mut Tile<T>) {
        self.pieces()
            .for_each(|(part, around, values)| target.copy_in(part, &around, values));
    }

    /// Makes `tile` this box, which the level holds whole, and reuses its memory.
    pub fn fill(&self, tile: &mut Tile<T>) {
        tile.cell_box = self.cell_box();
        tile.values.resize(tile.cell_box.volume(), T::zeroed());
        self.paste(tile);
    }

    /// The box, with zeros where the level has no cells.
    pub fn tile(&self) -> Tile<T> {
        let mut tile = Tile::zeroed(self.cell_box());
        self.paste(&mut tile);
        tile
    }
}
