//! Skips a result that exists, and warns if it is not the one that the parameters ask for.

use super::job::Job;
use crate::comm::Comm;
use crate::error::Result;
use crate::output::text_of_run;
use crate::params::{Existing, Params, Reader};
use std::collections::BTreeSet;

/// The attribute of `/run` with what the user wrote.
pub const STATED: &str = "stated_parameters";
/// They change nothing in a result.
const IDLE_KEYS: [&str; 4] = ["output.path", "output.existing", "output.hints", "halos.batch_particles"];

/// Collective. `params` are the job's, for one snapshot.
pub fn is_skipped(comm: &Comm, job: &Job, params: &Params) -> Result<bool> {
    let path = &params.output.path;
    let skip = || {
        let stated = job.as_written(params, &[])?;
        let changed = text_of_run(path, STATED).and_then(|earlier| changed_keys(&earlier, &stated).ok());
        match changed.filter(|keys| !keys.is_empty()) {
            Some(keys) => log::warn!(
                "{} exists already and is skipped, but it was made with other settings of {}; \
                 choose another output.path, or output.existing = \"overwrite\"",
                path.display(),
                keys.join(", ")
            ),
            None => log::info!("{} exists already: skipped", path.display()),
        }
        Ok(vec![1])
    };
    Ok(params.output.existing == Existing::Skip
        && comm.on_root(|| if path.is_file() { skip() } else { Ok(Vec::new()) })? == [1])
}

fn changed_keys(earlier: &str, present: &str) -> Result<Vec<String>> {
    let [earlier, present] = [earlier, present].map(|text| Reader::new(text.as_bytes(), &[]));
    let [earlier, present] = [earlier?, present?].map(|reader| reader.entries().clone());
    let keys: BTreeSet<&String> = earlier.keys().chain(present.keys()).collect();
    let has_changed = |key: &&String| earlier.get(*key) != present.get(*key) && !IDLE_KEYS.contains(&key.as_str());
    Ok(keys.into_iter().filter(has_changed).cloned().collect())
}
