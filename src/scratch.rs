//! Working memory that parallel tasks hand on to each other, so that there is one set for each thread.

use std::sync::Mutex;

pub struct Scratch<T> {
    idle: Mutex<Vec<T>>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { idle: Mutex::default() }
    }
}

impl<T> Scratch<T> {
    /// Runs `task` with a set that is idle, as the last task left it, or else with a `new` one.
    pub fn with<R>(&self, new: impl FnOnce() -> T, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = || self.idle.lock().expect("a panic ends the job");
        let known = idle().pop();
        let mut set = known.unwrap_or_else(new);
        let result = task(&mut set);
        idle().push(set);
        result
    }
}
