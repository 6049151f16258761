//! How many threads each rank runs.

use super::Comm;
use crate::error::{Error, Result, bad_input};
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::collections::BTreeSet;

const VARIABLES: [&str; 3] = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"];
const MOST_THREADS: usize = 4096;

impl Comm {
    /// Starts the thread pool, logs its size and warns of idle or oversubscribed cores.
    pub fn start_threads(&self) -> Result<()> {
        super::launcher::warn_of_copies(self.size);
        if cfg!(wheel) {
            self.warn_of_slow_network();
        }
        let requested = self.agree(requested_threads())?;
        let mine = super::system_entry("self/status", "Cpus_allowed_list")
            .map_or_else(BTreeSet::new, |list| parse_cpu_list(&list));
        let mask = mine
            .iter()
            .fold(0u64, |hash, &cpu| hash.wrapping_mul(1_000_003).wrapping_add(cpu as u64 + 1));
        let sharers = self.gather_on_node(mask).iter().filter(|&&other| other == mask).count();
        let cores = if mine.is_empty() { available_cores() } else { mine.len() };
        let share = (cores.min(available_cores()) / sharers).max(1);
        let (threads, source) = requested.unwrap_or((share, "the cores that each rank may use"));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .use_current_thread()
            .build_global();
        self.agree(pool.map_err(|cause| Error::System(format!("cannot start {threads} threads: {cause}"))))?;

        let threads_on_node: u64 = self.gather_on_node(threads as u64).iter().sum();
        let vectors = self.agree(crate::simd::instruction_set())?;
        log::info!(
            "{} rank(s) with {threads} thread(s) each (from {source}), {vectors} vectors",
            self.size
        );
        let node_cores = launcher_cores().unwrap_or(cores) as u64;
        if threads * sharers > cores {
            let hint = if threads_on_node <= node_cores {
                "; give mpirun --bind-to none or --map-by slot:PE=<threads>, or srun --cpus-per-task"
            } else {
                ""
            };
            log::warn!("{} threads share {cores} core(s), which slows the run{hint}", threads * sharers);
        } else if threads_on_node < node_cores {
            log::warn!(
                "only {threads_on_node} of the {node_cores} cores offered on the first node are used; \
                 start more ranks, or more threads with mpirun --bind-to none or srun --cpus-per-task"
            );
        }
        Ok(())
    }

    /// One value from each rank on this node.
    pub(super) fn gather_on_node(&self, value: u64) -> Vec<u64> {
        let Some(world) = self.peers() else { return vec![value] };
        self.in_mpi(|| {
            let node = world.split_shared(0);
            let mut values = vec![0; node.size() as usize];
            node.all_gather_into(&value, &mut values[..]);
            values
        })
    }

    pub fn is_first_on_node(&self) -> bool {
        self.gather_on_node(self.rank as u64).into_iter().min() == Some(self.rank as u64)
    }
}

fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The cores that the launcher could use, before it bound this rank to some of them. Slurm's
/// launcher sees the whole node, of which the job may own only a part.
fn launcher_cores() -> Option<usize> {
    let list = super::system_entry(&format!("{}/status", std::os::unix::process::parent_id()), "Cpus_allowed_list")?;
    let allotted = std::env::var("SLURM_CPUS_ON_NODE").ok().and_then(|count| count.parse().ok());
    Some(parse_cpu_list(&list).len().min(allotted.unwrap_or(usize::MAX)))
}

fn requested_threads() -> Result<Option<(usize, &'static str)>> {
    for name in VARIABLES {
        let value = std::env::var(name).unwrap_or_default();
        // OpenMP allows a list, with one count per nesting level.
        match value.split(',').next().unwrap_or_default().trim() {
            "" | "0" => {}
            count => {
                let threads = count.parse().ok().filter(|threads| (1..=MOST_THREADS).contains(threads));
                let threads =
                    threads.ok_or_else(|| bad_input!("{name} is {value:?}, which is not a number of threads"))?;
                return Ok(Some((threads, name)));
            }
        }
    }
    Ok(None)
}

/// Reads Linux's notation, such as `0-3,8`.
fn parse_cpu_list(list: &str) -> BTreeSet<usize> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.parse().ok()?..=last.parse().ok()?)
    };
    list.split(',').filter_map(range).flatten().collect()
}

#[test]
fn cpu_lists_hold_ranges_and_single_cores() {
    assert_eq!(parse_cpu_list("0-2,8,10-11"), BTreeSet::from([0, 1, 2, 8, 10, 11]));
}
