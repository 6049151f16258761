//! What the launcher tells a rank through its environment.

use std::env::{var, var_os};

/// Variables with which launchers other than Open MPI's start a rank.
const OTHER_LAUNCHERS: [&str; 3] = ["PMI_RANK", "PMIX_RANK", "SLURM_STEP_ID"];

/// Open MPI takes a third of a second to probe for networks, which a job on one node does not use.
/// Settings in the environment, `mpirun --mca` among them, are left as they are.
pub fn skip_network_on_one_node() {
    let alone = match (var("OMPI_COMM_WORLD_SIZE"), var("OMPI_COMM_WORLD_LOCAL_SIZE")) {
        (Ok(all), Ok(here)) if all == here => false,
        (Err(_), _) if OTHER_LAUNCHERS.iter().all(|name| var_os(name).is_none()) => true,
        _ => return,
    };
    if ["OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_mtl"].iter().any(|name| var_os(name).is_some()) || !is_only_thread() {
        return;
    }
    let settings =
        [("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "^openib,ofi,usnic,uct"), ("OMPI_MCA_ess_singleton_isolated", "1")];
    for (name, value) in &settings[..if alone { 3 } else { 2 }] {
        // SAFETY: there is no other thread that could read the environment meanwhile.
        unsafe { std::env::set_var(name, value) };
    }
}

fn is_only_thread() -> bool {
    super::system_entry("self/status", "Threads").is_some_and(|threads| threads == "1")
}
