//! Parallel work on items that are each worth a task, such as the boxes of a level.
//!
//! Each of rayon's iterators compiles its own copy of the scheduler. These functions share one.

use rayon::prelude::*;
use std::sync::Mutex;

fn run(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

/// The outcomes, in the order of the items.
pub fn map<I: Send, O: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) -> O + Sync) -> Vec<O> {
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    run(slots.len(), &|number| {
        let (item, outcome) = &mut *slots[number].lock().expect("a panic ends the job");
        *outcome = item.take().map(&task);
    });
    let mut outcomes = Vec::with_capacity(slots.len());
    for slot in slots {
        let (_, outcome) = slot.into_inner().expect("a panic ends the job");
        outcomes.push(outcome.expect("every task has run"));
    }
    outcomes
}

pub fn for_each<I: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) + Sync) {
    map(items, task);
}

/// Like `lists.concat()`, which would leave the other threads idle.
pub fn concat<T: bytemuck::Pod + Send + Sync>(lists: &[&[T]]) -> Vec<T> {
    let mut whole = bytemuck::zeroed_vec(lists.iter().map(|list| list.len()).sum());
    let mut rest = &mut whole[..];
    let rooms = lists.iter().filter_map(|list| Some((rest.split_off_mut(..list.len())?, list)));
    for_each(rooms, |(room, list)| room.copy_from_slice(list));
    whole
}
