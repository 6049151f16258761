//! Interpolation at points that may lie anywhere. They go to the owners of their boxes once, and the values of any
//! field come back.

use super::lagrange::{Place, cell_of, interpolate_at, place_of};
use crate::comm::{Comm, PerRank, by_rank};
use crate::geometry::{CellBox, Point, per_axis};
use crate::mesh::{Ghosts, Locator, Mesh, MeshField};
use crate::tasks;
use std::collections::BTreeMap;

/// Announces some points to the owner of their box.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Parcel {
    level: u32,
    number: u32,
    count: u32,
}

/// The points that one rank wants of this one.
struct Order {
    rank: usize,
    places: Vec<Place>,
    /// For consecutive places: the number of their box among those that have any, and their count.
    parcels: Vec<(usize, usize)>,
}

pub struct Probes {
    /// For each list of points, where each one's value is among the answers.
    pub slots: Vec<Vec<u32>>,
    /// The answers that come from each rank.
    expected: Vec<(usize, usize)>,
    orders: Vec<Order>,
    /// For each level, of the `hulls` on it.
    ghosts: Vec<Ghosts>,
    /// For each own box with points: its level, and the hull of their cells, from whose corner the places count.
    hulls: Vec<(usize, CellBox)>,
}

/// Sorts located points by the owners of their boxes, and then by box. Turns their boxes' numbers into their slots.
fn sorted(mesh: &Mesh, located: &mut [(Vec<u32>, Vec<Place>)]) -> (PerRank<Parcel>, PerRank<Place>) {
    let mut counts = vec![0u32; mesh.levels.iter().map(|layout| layout.boxes().len()).sum()];
    located
        .iter()
        .flat_map(|(numbers, _)| numbers)
        .for_each(|&number| counts[number as usize] += 1);
    let boxes = mesh.levels.iter().enumerate();
    let boxes = boxes.flat_map(|(level, layout)| (0..layout.boxes().len()).map(move |number| (level, number)));
    let parcels = boxes.zip(&counts).enumerate().filter(|(_, (_, count))| **count > 0);
    let parcels = by_rank(parcels.map(|(among_all, ((level, number), &count))| {
        let parcel = Parcel { level: level as u32, number: number as u32, count };
        (mesh.levels[level].home(number).0, (among_all, parcel))
    }));

    let count_of = |parcels: &[(usize, Parcel)]| parcels.iter().map(|(_, parcel)| parcel.count as usize).sum();
    let mut places: PerRank<Place> = parcels
        .iter()
        .map(|(rank, parcels)| (*rank, bytemuck::zeroed_vec(count_of(parcels))))
        .collect();
    let mut rooms: Vec<(u32, &mut [Place])> = counts.iter().map(|_| Default::default()).collect();
    let mut next_slot = 0;
    for ((_, parcels), (_, places)) in parcels.iter().zip(&mut places) {
        let mut rest = &mut places[..];
        for &(among_all, Parcel { count, .. }) in parcels {
            rooms[among_all] = (next_slot, rest.split_off_mut(..count as usize).unwrap_or_default());
            next_slot += count;
        }
    }
    for (numbers, places) in located {
        for (number, place) in numbers.iter_mut().zip(std::mem::take(places)) {
            let (slot, room) = &mut rooms[*number as usize];
            *room.split_off_first_mut().expect("the points were counted") = place;
            *number = std::mem::replace(slot, *slot + 1);
        }
    }
    let parcels = parcels
        .into_iter()
        .map(|(rank, parcels)| (rank, parcels.into_iter().map(|(_, parcel)| parcel).collect()));
    (parcels.collect(), places)
}

/// Cuts a list for each order, with an item for each of its places, into the parts for each of some `boxes`.
fn by_box<'a, T>(
    boxes: usize,
    lists: impl Iterator<Item = (&'a [(usize, usize)], &'a mut [T])>,
) -> Vec<Vec<&'a mut [T]>> {
    let mut parts: Vec<Vec<_>> = (0..boxes).map(|_| Vec::new()).collect();
    for (parcels, mut rest) in lists {
        parcels
            .iter()
            .for_each(|&(number, count)| parts[number].extend(rest.split_off_mut(..count)));
    }
    parts
}

/// Lets the places in a box count from the corner of their hull, and returns that.
fn tightened(cell_box: &CellBox, mut parts: Vec<&mut [Place]>) -> CellBox {
    let (mut low, mut high) = ([u32::MAX; 3], [0; 3]);
    for place in parts.iter().flat_map(|part| part.iter()) {
        (low, high) = (per_axis(|a| low[a].min(place[a])), per_axis(|a| high[a].max(place[a])));
    }
    let hull = CellBox { lo: cell_of(low), hi: cell_of(high).map(|last| last + 1) };
    let corner = place_of(hull.lo.map(f64::from));
    for place in parts.iter_mut().flat_map(|part| part.iter_mut()) {
        *place = per_axis(|a| place[a] - corner[a]);
    }
    hull.shifted(cell_box.lo)
}

impl Probes {
    /// Collective. For some `lists` of points of the domain, in base cells.
    pub fn new(comm: &Comm, mesh: &Mesh, lists: usize, points: impl Fn(usize) -> Vec<Point> + Sync) -> Self {
        let locator = Locator::new(mesh);
        let locate = |list: usize| {
            let found = points(list).into_iter().map(|point| locator.find(point));
            found.map(|(number, in_box)| (number, place_of(in_box))).unzip()
        };
        let mut located = tasks::map(0..lists, locate);
        let (parcels, mut places) = sorted(mesh, &mut located);
        let expected = places.iter().map(|(rank, places)| (*rank, places.len())).collect();
        let own: PerRank<Place> = places.extract_if(.., |(rank, _)| *rank == comm.rank()).collect();
        let mut places = comm.sparse_all_to_all(&places);
        places.extend(own);
        places.sort_by_key(|(rank, _)| *rank);
        let parcels = comm.sparse_all_to_all(&parcels);

        let key = |parcel: &Parcel| (parcel.level as usize, parcel.number as usize);
        let mut numbers: BTreeMap<_, usize> = parcels
            .iter()
            .flat_map(|(_, parcels)| parcels)
            .map(|parcel| (key(parcel), 0))
            .collect();
        numbers.values_mut().zip(0..).for_each(|(number, next)| *number = next);
        let order = |((rank, places), (_, parcels)): ((usize, Vec<Place>), (usize, Vec<Parcel>))| Order {
            rank,
            places,
            parcels: parcels
                .iter()
                .map(|parcel| (numbers[&key(parcel)], parcel.count as usize))
                .collect(),
        };
        let mut orders: Vec<Order> = places.into_iter().zip(parcels).map(order).collect();
        let parts = by_box(
            numbers.len(),
            orders.iter_mut().map(|order| (&order.parcels[..], &mut order.places[..])),
        );
        let hulls = tasks::map(numbers.keys().zip(parts), |(&(level, number), parts)| {
            (level, tightened(&mesh.levels[level].boxes()[number], parts))
        });
        let ghosts = |level: usize| {
            let on_level: Vec<CellBox> = hulls.iter().filter(|(its, _)| *its == level).map(|(_, hull)| *hull).collect();
            Ghosts::new(comm, &mesh.levels[..=level], &on_level, 2, mesh.faces())
        };
        Self {
            slots: located.into_iter().map(|(slots, _)| slots).collect(),
            expected,
            orders,
            ghosts: (0..mesh.levels.len()).map(ghosts).collect(),
            hulls,
        }
    }

    /// Collective. Puts the values at this rank's points into `answers`, in the order of the slots.
    pub fn interpolate<const POINTS: usize, const N: usize>(
        &self,
        comm: &Comm,
        field: &MeshField<N>,
        answers: &mut Vec<[f32; N]>,
    ) {
        let count = self.expected.iter().map(|(_, count)| count).sum();
        if answers.len() != count {
            *answers = bytemuck::zeroed_vec(count);
        }
        let mut rest = &mut answers[..];
        let rooms = self
            .expected
            .iter()
            .filter_map(|&(rank, count)| Some((rank, rest.split_off_mut(..count)?)));
        let (own_room, rooms): (Vec<_>, Vec<_>) = rooms.partition(|(rank, _)| *rank == comm.rank());
        let of_others = self.orders.iter().filter(|order| order.rank != comm.rank());
        let mut replies: PerRank<[f32; N]> = of_others
            .map(|order| (order.rank, bytemuck::zeroed_vec(order.places.len())))
            .collect();
        let mut lists: Vec<_> = replies
            .iter_mut()
            .map(|(rank, values)| (*rank, &mut values[..]))
            .chain(own_room)
            .collect();
        lists.sort_by_key(|(rank, _)| *rank);

        let mut parts: Vec<Vec<_>> = self.hulls.iter().map(|_| Vec::new()).collect();
        for (order, (_, mut values)) in self.orders.iter().zip(lists) {
            comm.count_work(values.len());
            let mut places = &order.places[..];
            for &(number, count) in &order.parcels {
                parts[number].extend(places.split_off(..count).zip(values.split_off_mut(..count)));
            }
        }
        let fetched: Vec<_> = self.ghosts.iter().map(|ghosts| ghosts.fetch(comm, field)).collect();
        tasks::for_each(parts.into_iter().enumerate(), |(number, parts)| {
            let (level, hull) = self.hulls[number];
            let tile = fetched[level].tile::<POINTS>(number - self.hulls.partition_point(|(its, _)| *its < level));
            for (places, values) in parts {
                interpolate_at::<POINTS, N>(&tile, &hull, places, values);
            }
        });
        comm.send_recv(replies.iter().map(|(rank, values)| (*rank, &values[..])).collect(), rooms);
    }
}
