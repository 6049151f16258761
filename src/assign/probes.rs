//! Interpolation at points that may lie anywhere. They go to the owners of their boxes once, and the values of any
//! field come back.

use super::lagrange::{Place, cell_of, interpolate_at, place_of};
use crate::comm::{Comm, PerRank, by_rank};
use crate::geometry::{CellBox, Point, per_axis};
use crate::mesh::{Ghosts, Leaves, Locator, Mesh, MeshField};
use crate::scratch::Scratch;
use crate::tasks;
use std::collections::BTreeMap;
use std::ops::Range;

/// Some consecutive places in one box.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Parcel {
    /// Of the box: at first among those of all levels, and at its owner among the hulls.
    number: u32,
    count: u32,
}

/// Points that are wanted of one rank.
#[derive(Default)]
struct Order {
    parcels: Vec<Parcel>,
    places: Vec<Place>,
}

/// One list of points.
struct List {
    /// Where the values of its orders are.
    answers: Vec<Range<usize>>,
    /// Where each point's value is among those.
    slots: Vec<u32>,
}

pub struct Probes {
    lists: Vec<List>,
    /// Those that this rank serves: first its own, and then one of each of the `askers`.
    orders: Vec<Order>,
    askers: Vec<usize>,
    /// The counts of the values that other ranks send.
    expected: Vec<(usize, usize)>,
    /// For each own box with points: its level, and the hull of their cells, from whose corner the places count.
    hulls: Vec<(usize, CellBox)>,
    /// For each level, of the hulls on it.
    ghosts: Vec<Ghosts>,
    /// The components of the latest field, for the orders and then from the other ranks.
    values: Vec<f32>,
}

/// Sorts points by rank and box, and gives their slots. `tallies` has a zero for each box, and is left so.
fn orders_for(
    locator: &Locator,
    owners: &[usize],
    points: Vec<Point>,
    tallies: &mut [u32],
) -> (Vec<(usize, Order)>, Vec<u32>) {
    let mut met = Vec::new();
    let mut latest = Leaves::default();
    let locate = |point: Point| {
        let (number, in_box) = locator.find(point, &mut latest);
        if tallies[number as usize] == 0 {
            met.push((owners[number as usize], number));
        }
        tallies[number as usize] += 1;
        (number, place_of(in_box))
    };
    let located: Vec<(u32, Place)> = points.into_iter().map(locate).collect();
    let mut next_slot = 0;
    let mut orders = Vec::new();
    for (rank, numbers) in by_rank(met) {
        let parcel = |number: u32| {
            let count = std::mem::replace(&mut tallies[number as usize], next_slot);
            next_slot += count;
            Parcel { number, count }
        };
        orders.push((
            rank,
            Order {
                parcels: numbers.into_iter().map(parcel).collect(),
                places: Vec::new(),
            },
        ));
    }
    let mut sorted = vec![[0; 3]; located.len()];
    let slot = |&(number, place): &(u32, Place)| {
        let slot = &mut tallies[number as usize];
        sorted[*slot as usize] = place;
        std::mem::replace(slot, *slot + 1)
    };
    let slots = located.iter().map(slot).collect();
    let mut rest = &sorted[..];
    for (_, Order { parcels, places }) in &mut orders {
        let count = parcels.iter().map(|parcel| parcel.count as usize).sum();
        places.extend_from_slice(rest.split_off(..count).unwrap_or_default());
        parcels.iter().for_each(|parcel| tallies[parcel.number as usize] = 0);
    }
    (orders, slots)
}

/// Collective. Makes one order of those for each rank, and returns the orders that come here, with their senders.
fn exchange(comm: &Comm, leaving: PerRank<Order>) -> (Vec<usize>, Vec<Order>) {
    let joined = |(rank, orders): (usize, Vec<Order>)| {
        let (parcels, places): (Vec<_>, Vec<_>) = orders.into_iter().map(|order| (order.parcels, order.places)).unzip();
        ((rank, parcels.concat()), (rank, places.concat()))
    };
    let (parcels, places) = tasks::map(leaving, joined).into_iter().unzip();
    let arrived = comm
        .sparse_all_to_all(&parcels)
        .into_iter()
        .zip(comm.sparse_all_to_all(&places));
    arrived
        .map(|((rank, parcels), (_, places))| (rank, Order { parcels, places }))
        .unzip()
}

/// Lets the places in a box count from the corner of their hull, and returns that.
fn tightened(cell_box: &CellBox, mut parts: Vec<&mut [Place]>) -> CellBox {
    let (mut low, mut high) = ([u32::MAX; 3], [0; 3]);
    for place in parts.iter().flat_map(|part| part.iter()) {
        (low, high) = (per_axis(|a| low[a].min(place[a])), per_axis(|a| high[a].max(place[a])));
    }
    let hull = CellBox { lo: cell_of(low), hi: cell_of(high).map(|last| last + 1) };
    let corner = place_of(hull.lo.map(f64::from));
    for part in parts.iter_mut().filter(|_| corner != [0; 3]) {
        part.iter_mut().for_each(|place| *place = per_axis(|a| place[a] - corner[a]));
    }
    hull.shifted(cell_box.lo)
}

/// Those of the `boxes` that the `orders` name, whose parcels then count among these.
fn hulls_of(boxes: &[(usize, &CellBox)], orders: &mut [Order]) -> Vec<(usize, CellBox)> {
    let mut is_named = vec![false; boxes.len()];
    orders
        .iter()
        .flat_map(|order| &order.parcels)
        .for_each(|parcel| is_named[parcel.number as usize] = true);
    let named: Vec<usize> = (0..boxes.len()).filter(|&number| is_named[number]).collect();
    let mut parts: Vec<Vec<_>> = named.iter().map(|_| Vec::new()).collect();
    for Order { parcels, places } in orders {
        let mut rest = &mut places[..];
        for Parcel { number, count } in parcels {
            *number = named.partition_point(|&other| other < *number as usize) as u32;
            parts[*number as usize].extend(rest.split_off_mut(..*count as usize));
        }
    }
    tasks::map(named.into_iter().zip(parts), |(number, parts)| {
        (boxes[number].0, tightened(boxes[number].1, parts))
    })
}

impl Probes {
    /// Collective. For some `lists` of points of the domain, in base cells. It is quickest if each is compact.
    pub fn new(comm: &Comm, mesh: &Mesh, lists: usize, points: &(dyn Fn(usize) -> Vec<Point> + Sync)) -> Self {
        let locator = Locator::new(mesh);
        let owners = mesh
            .levels
            .iter()
            .flat_map(|layout| (0..layout.boxes().len()).map(|number| layout.home(number).0));
        let owners: Vec<usize> = owners.collect();
        let tallies = Scratch::default();
        let of_lists = tasks::map(0..lists, |list| {
            tallies.with(
                || vec![0; owners.len()],
                |tallies| orders_for(&locator, &owners, points(list), tallies),
            )
        });

        // Until the orders of other ranks are known, the answers count from each rank's first.
        let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
        let (mut orders, mut leaving, mut lists) = (Vec::new(), Vec::new(), Vec::new());
        for (of_ranks, slots) in of_lists {
            let mut answers = Vec::new();
            for (rank, order) in of_ranks {
                let count = counts.entry(rank).or_default();
                answers.push((rank, std::mem::replace(count, *count + order.places.len())..*count));
                if rank == comm.rank() {
                    orders.push(order)
                } else {
                    leaving.push((rank, order))
                }
            }
            lists.push((answers, slots));
        }
        let (askers, arrived) = exchange(comm, by_rank(leaving));
        orders.extend(arrived);
        let expected: Vec<_> = counts.into_iter().filter(|(rank, _)| *rank != comm.rank()).collect();
        let mut end: usize = orders.iter().map(|order| order.places.len()).sum();
        let mut firsts = BTreeMap::from([(comm.rank(), 0)]);
        for &(rank, count) in &expected {
            firsts.insert(rank, end);
            end += count;
        }
        let placed = |(rank, range): (usize, Range<usize>)| firsts[&rank] + range.start..firsts[&rank] + range.end;
        let list = |(answers, slots): (Vec<_>, _)| List { answers: answers.into_iter().map(placed).collect(), slots };

        let hulls = hulls_of(&mesh.boxes_with_levels().collect::<Vec<_>>(), &mut orders);
        let ghosts = |level: usize| {
            let on_level: Vec<CellBox> = hulls.iter().filter(|(its, _)| *its == level).map(|(_, hull)| *hull).collect();
            Ghosts::new(comm, &mesh.levels[..=level], &on_level, 2, mesh.faces())
        };
        Self {
            lists: lists.into_iter().map(list).collect(),
            orders,
            askers,
            expected,
            ghosts: (0..mesh.levels.len()).map(ghosts).collect(),
            hulls,
            values: bytemuck::zeroed_vec(3 * end),
        }
    }

    /// Collective. For a scalar or a vector, whose values [`Self::values_of`] then gives.
    pub fn interpolate<const POINTS: usize, const N: usize>(&mut self, comm: &Comm, field: &MeshField<N>) {
        let served = self.orders.iter().map(|order| order.places.len()).sum();
        comm.count_work(served);
        let (served, mut from_others) = self.values.as_chunks_mut::<N>().0.split_at_mut(served);
        let mut parts: Vec<Vec<_>> = self.hulls.iter().map(|_| Vec::new()).collect();
        let mut values = &mut *served;
        for Order { parcels, places } in &self.orders {
            let mut places = &places[..];
            for &Parcel { number, count } in parcels {
                parts[number as usize]
                    .extend(places.split_off(..count as usize).zip(values.split_off_mut(..count as usize)));
            }
        }
        let fetched: Vec<_> = self.ghosts.iter().map(|ghosts| ghosts.fetch(comm, field)).collect();
        let hulls = &self.hulls;
        tasks::for_each(parts.into_iter().enumerate(), |(number, mut parts)| {
            let (level, hull) = hulls[number];
            let tile = fetched[level].tile::<POINTS>(number - hulls.partition_point(|(its, _)| *its < level));
            interpolate_at::<POINTS, N>(&tile, &hull, &mut parts);
        });

        let mut served = &*served;
        let reply =
            |(&rank, order): (&usize, &Order)| Some((rank, served.split_off(served.len() - order.places.len()..)?));
        let replies = self
            .askers
            .iter()
            .rev()
            .zip(self.orders.iter().rev())
            .filter_map(reply)
            .collect();
        let rooms = self
            .expected
            .iter()
            .filter_map(|&(rank, count)| Some((rank, from_others.split_off_mut(..count)?)));
        comm.send_recv(replies, rooms.collect());
    }

    /// At the points of a `list`, in their order.
    pub fn values_of<const N: usize>(&self, list: usize) -> Vec<[f32; N]> {
        let List { answers, slots } = &self.lists[list];
        let values = self.values.as_chunks::<N>().0;
        let answers = answers.iter().map(|range| &values[range.clone()]).collect::<Vec<_>>().concat();
        slots.iter().map(|&slot| answers[slot as usize]).collect()
    }
}

#[test]
fn each_point_gets_the_value_of_its_leaf_cell_from_any_rank() {
    use crate::geometry::Domain;
    use crate::mesh::{CUBIC, NEAREST, Tile, spacing};
    use crate::testing::{cell_boxes, check};
    use proptest::collection::vec;
    let flow = |[x, y, z]: Point| [x * y * z, x * x * x, y - z].map(|along| (along / 1e4) as f32);
    crate::comm::under_mpirun(3, |comm| {
        let points = vec([0.0..35.0, 0.0..9.0, 0.0..13.0f64], 0..400);
        check(5, (vec(cell_boxes(0..30, 6), 1..3), points), |(finest, mut points)| {
            points.truncate(150 * comm.rank());
            let domain = Domain::with_cubic_cells([0.0; 3], 1.0, [35, 9, 13], false);
            let mesh = Mesh::with_boxes(comm, domain, &[&[], &finest]);
            let field = |value: &dyn Fn(usize, Point) -> [f32; 3]| -> MeshField<3> {
                let centre = |level, cell: [i32; 3]| cell.map(|index| (f64::from(index) + 0.5) * spacing(level));
                let tile = |level, cell_box| Tile::from_fn(cell_box, |cell| value(level, centre(level, cell)));
                (0..3)
                    .map(|level| mesh.levels[level].own_boxes().iter().map(|&own| tile(level, own)).collect())
                    .collect()
            };
            let lists: Vec<&[Point]> = points.chunks(100).collect();
            let mut probes = Probes::new(comm, &mesh, lists.len(), &|list| lists[list].to_vec());
            let found = |probes: &Probes| {
                (0..lists.len())
                    .flat_map(|list| probes.values_of::<3>(list))
                    .collect::<Vec<_>>()
            };
            probes.interpolate::<NEAREST, 3>(comm, &field(&|level, _| [level as f32; 3]));
            let holds = |level: usize, point: &Point| {
                mesh.levels[level].meets(&CellBox::cube(point.map(|along| (along / spacing(level)) as i32), 1))
            };
            let levels = points
                .iter()
                .map(|point| [(0..3).rfind(|&level| holds(level, point)).unwrap() as f32; 3]);
            assert_eq!(found(&probes), levels.collect::<Vec<_>>());
            probes.interpolate::<CUBIC, 3>(comm, &field(&|_, centre| flow(centre)));
            for (value, &point) in found(&probes).into_iter().zip(&points) {
                assert!((0..3).all(|a| (value[a] - flow(point)[a]).abs() < 1e-4), "{point:?}");
            }
        });
    });
}
