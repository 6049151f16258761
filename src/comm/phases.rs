//! Time, work, traffic and memory of each phase of a run.

use super::trace::{Event, Trace};
use super::{Comm, peak_memory};
use rustix::time::{ClockId, clock_gettime};
use std::time::Instant;

/// What one rank spent in one phase.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct PhaseCost {
    seconds: f64,
    /// Of all threads, outside MPI.
    cpu_seconds: f64,
    work: f64,
    bytes: f64,
    messages: f64,
    collectives: f64,
}

/// Groups of ranks may go through different phases, so a message names them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct NamedCost {
    name: [u8; 32],
    cost: PhaseCost,
}

pub(super) struct PhaseTimers {
    phases: Vec<(&'static str, PhaseCost)>,
    current: usize,
    since: Instant,
    cpu_clock: fn() -> f64,
    cpu_since: f64,
    trace: Option<Trace>,
}

fn cpu_seconds(clock: ClockId) -> f64 {
    let time = clock_gettime(clock);
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

fn cpu_seconds_of_thread() -> f64 {
    cpu_seconds(ClockId::ThreadCPUTime)
}

/// The process's own clock would count the thread that writes behind, for which no rank waits.
///
/// Not for use within a task: the thread runs other tasks while it waits, which may need a lock that it holds.
fn cpu_seconds_of_pool() -> f64 {
    match rayon::current_thread_index() {
        Some(_) => rayon::broadcast(|_| cpu_seconds_of_thread()).iter().sum(),
        None => cpu_seconds_of_thread(),
    }
}

/// For a [`Comm`] without MPI, which any task may make.
impl Default for PhaseTimers {
    fn default() -> Self {
        Self::with_clock(|| cpu_seconds(ClockId::ProcessCPUTime))
    }
}

impl PhaseTimers {
    fn with_clock(cpu_clock: fn() -> f64) -> Self {
        Self {
            phases: vec![("other", PhaseCost::default())],
            current: 0,
            since: Instant::now(),
            cpu_clock,
            cpu_since: cpu_clock(),
            trace: Trace::if_asked_for(),
        }
    }

    fn cost(&mut self) -> &mut PhaseCost {
        &mut self.phases[self.current].1
    }

    /// For the main thread, once MPI has started.
    pub fn count_cpu_time_of_pool(&mut self) {
        self.cpu_clock = cpu_seconds_of_pool;
        self.cpu_since = cpu_seconds_of_pool();
    }

    /// Charges the time so far to the current phase.
    fn charge(&mut self) {
        let since = std::mem::replace(&mut self.since, Instant::now());
        self.cost().seconds += (self.since - since).as_secs_f64();
        let cpu_since = std::mem::replace(&mut self.cpu_since, (self.cpu_clock)());
        self.cost().cpu_seconds += self.cpu_since - cpu_since;
    }

    /// Returns the phase that was current.
    fn switch(&mut self, next: usize) -> usize {
        self.charge();
        self.trace([Event::EndOfPhase]);
        std::mem::replace(&mut self.current, next)
    }

    /// Not within a call to MPI, whose time is taken out only after it.
    fn trace(&mut self, events: impl IntoIterator<Item = Event>) {
        let Some(mut trace) = self.trace.take() else { return };
        self.charge();
        let cpu_seconds = self.phases.iter().map(|(_, cost)| cost.cpu_seconds).sum();
        for event in events {
            trace.add(self.phases[self.current].0, cpu_seconds, event);
        }
        self.trace = Some(trace);
    }
}

/// One value of each rank, summed up.
#[derive(Clone, Copy)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// One phase over all ranks.
pub struct PhaseReport {
    pub name: String,
    pub seconds: Spread,
    /// Of all threads, outside MPI.
    pub cpu_seconds: Spread,
    /// In the phase's own unit, such as particles or cells.
    pub work: Spread,
    pub bytes_sent: Spread,
    pub messages: Spread,
    pub collectives: Spread,
}

impl Comm {
    /// Charges `step` to the phase `name`, except for what phases within it take.
    pub fn phase<T>(&self, name: &'static str, step: impl FnOnce() -> T) -> T {
        let outer = self.enter_phase(name);
        let result = step();
        self.return_to_phase(outer, name);
        result
    }

    /// Returns the phase that was current.
    fn enter_phase(&self, name: &'static str) -> usize {
        let mut timers = self.phases.borrow_mut();
        let known = timers.phases.iter().position(|(known, _)| *known == name);
        let index = known.unwrap_or_else(|| {
            timers.phases.push((name, PhaseCost::default()));
            timers.phases.len() - 1
        });
        timers.switch(index)
    }

    fn return_to_phase(&self, outer: usize, ended: &str) {
        self.phases.borrow_mut().switch(outer);
        log::debug!("after {ended}: peak memory {:.0} MB", peak_memory() / 1e6);
    }

    /// Adds to the work of the current phase on this rank. Not collective.
    pub fn count_work(&self, units: usize) {
        self.phases.borrow_mut().cost().work += units as f64;
    }

    /// Takes the CPU time of `calls` out of the current phase's, as MPI spins while it waits. Not collective.
    pub fn in_mpi<T>(&self, calls: impl FnOnce() -> T) -> T {
        self.with_cpu_time_counted(-1.0, calls)
    }

    /// For work within [`Self::in_mpi`].
    pub(super) fn outside_mpi<T>(&self, work: impl FnOnce() -> T) -> T {
        self.with_cpu_time_counted(1.0, work)
    }

    fn with_cpu_time_counted<T>(&self, times: f64, step: impl FnOnce() -> T) -> T {
        let start = cpu_seconds_of_thread();
        let result = step();
        self.phases.borrow_mut().cost().cpu_seconds += times * (cpu_seconds_of_thread() - start);
        result
    }

    pub(super) fn trace(&self, events: impl IntoIterator<Item = Event>) {
        self.phases.borrow_mut().trace(events);
    }

    pub(super) fn count_message(&self, bytes: usize) {
        let mut timers = self.phases.borrow_mut();
        timers.cost().messages += 1.0;
        timers.cost().bytes += bytes as f64;
    }

    pub(super) fn count_collective(&self, bytes: usize) {
        let mut timers = self.phases.borrow_mut();
        timers.trace([Event::Collective { first_rank: self.first_rank, ranks: self.size, bytes }]);
        timers.cost().collectives += 1.0;
        timers.cost().bytes += bytes as f64;
    }

    /// The phases since the last call, in the order in which they began, with the unnamed rest last.
    pub fn take_phase_reports(&self) -> Vec<PhaseReport> {
        let phases = {
            let mut timers = self.phases.borrow_mut();
            let current = timers.current;
            timers.switch(current);
            let anew = PhaseTimers::with_clock(timers.cpu_clock);
            let PhaseTimers { phases, trace, .. } = std::mem::replace(&mut *timers, anew);
            trace.into_iter().for_each(|trace| trace.write(self.rank));
            phases
        };
        let named = |&(name, cost): &(&str, PhaseCost)| NamedCost {
            name: std::array::from_fn(|place| name.as_bytes().get(place).copied().unwrap_or(b' ')),
            cost,
        };
        let mut of_phases: Vec<([u8; 32], Vec<PhaseCost>)> = Vec::new();
        for NamedCost { name, cost } in self.all_gather(&phases.iter().map(named).collect::<Vec<_>>()) {
            match of_phases.iter_mut().find(|(known, _)| *known == name) {
                Some((_, costs)) => costs.push(cost),
                None => of_phases.push((name, vec![cost])),
            }
        }
        of_phases.rotate_left(1);
        let report = |(name, mut costs): ([u8; 32], Vec<PhaseCost>)| {
            costs.resize(self.size, PhaseCost::default());
            let over_ranks = |of: fn(&PhaseCost) -> f64| spread(costs.iter().map(of));
            PhaseReport {
                name: String::from_utf8_lossy(name.trim_ascii_end()).into(),
                seconds: over_ranks(|cost| cost.seconds),
                cpu_seconds: over_ranks(|cost| cost.cpu_seconds.max(0.0)),
                work: over_ranks(|cost| cost.work),
                bytes_sent: over_ranks(|cost| cost.bytes),
                messages: over_ranks(|cost| cost.messages),
                collectives: over_ranks(|cost| cost.collectives),
            }
        };
        of_phases.into_iter().map(report).collect()
    }

    /// The minimum, mean and maximum of one value per rank.
    pub fn spread(&self, value: f64) -> Spread {
        spread(self.all_gather(&[value]).into_iter())
    }
}

fn spread(values: impl ExactSizeIterator<Item = f64>) -> Spread {
    let count = values.len() as f64;
    values.fold(Spread { min: f64::INFINITY, mean: 0.0, max: 0.0 }, |so_far, value| Spread {
        min: so_far.min.min(value),
        mean: so_far.mean + value / count,
        max: so_far.max.max(value),
    })
}
