//! The tasks of a run and their order, from what the steps and the sinks declare.
//!
//! A step runs if something needs what it makes. After it, each sink reads whatever has become complete. Fields are then
//! read back at the samples one by one, and the sinks read again. Each item is freed after its last use.

use crate::comm::trim_heap;
use crate::error::{Result, bad_input};
use crate::params::{Params, Quantity};
use crate::particles::Needs;
use crate::plan::{Plan, Setup};
use crate::state::Item::{self, AtSamples, OnMesh, Own};
use crate::state::{Access, MeshState, Sink};
use crate::statistics::{Request, Statistic};
use crate::steps::{STEPS, Step};

#[derive(Clone, Copy)]
pub enum Task {
    Step(&'static dyn Step),
    /// Reads a field back at the samples.
    Sample,
    Write,
    /// The statistic with this number reads.
    Read(usize, &'static str),
}

pub struct Schedule {
    /// What the input has to give.
    pub from_input: Vec<Item>,
    pub tasks: Vec<(Task, Access)>,
}

fn task(task: Task, needs: Vec<Item>, makes: Vec<Item>) -> (Task, Access) {
    (task, Access { needs, makes, uses_up: Vec::new() })
}

fn add(set: &mut Vec<Item>, item: Item) {
    if !set.contains(&item) {
        set.push(item);
    }
}

impl Schedule {
    /// `written` are the items of the output.
    pub fn new(setup: &Setup, written: Vec<Item>, statistics: &[Box<dyn Request>]) -> Result<Self> {
        let mut readings: Vec<_> = written
            .into_iter()
            .map(|item| task(Task::Write, vec![item], Vec::new()))
            .collect();
        for (number, request) in statistics.iter().enumerate() {
            let name = request.name();
            for items in request.readings(setup) {
                if !setup.has_particles && items.iter().any(|item| matches!(item, Own(_) | Item::Particles)) {
                    return Err(bad_input!(
                        "[{name}] is for particles, and does not apply to input that is on a grid"
                    ));
                }
                readings.push(task(Task::Read(number, name), items, Vec::new()));
            }
        }
        let (from_input, steps) = needed_steps(setup, &readings);
        let mut tasks = in_order(&from_input, steps, readings);
        mark_last_uses(&mut tasks);
        Ok(Self { from_input, tasks })
    }

    /// Fails if a task needs a field that its step does not make with these `params`.
    pub fn require_settings(&self, params: &Params) -> Result<()> {
        for (task, access) in &self.tasks {
            let Task::Step(step) = task else { continue };
            for &item in &access.makes {
                if let Some(setting) = item.field().and_then(|field| step.lacking_setting(params, field)) {
                    return Err(bad_input!("{} takes {item}, which needs {setting}", self.user_of(item)));
                }
            }
        }
        Ok(())
    }

    /// The scalars that are read from a snapshot, each with an item that takes it.
    pub fn scalars(&self) -> Vec<(Quantity, Item)> {
        let made = self.tasks.iter().flat_map(|(_, access)| &access.makes);
        let own = made.filter_map(|&item| match item {
            Own(quantity) if quantity.components() == 1 => Some((quantity, item)),
            _ => None,
        });
        let assigned = self
            .from_input
            .iter()
            .filter_map(|&item| Some((item.field()?.quantity()?, item)));
        let mut scalars: Vec<_> = assigned.chain(own).collect();
        scalars.sort_by_key(|(quantity, _)| *quantity);
        scalars.dedup_by_key(|(quantity, _)| *quantity);
        scalars
    }

    /// Of a snapshot's particles.
    pub fn needs(&self, setup: &Setup, with_ids: bool) -> Needs {
        let scalars = self.scalars().into_iter().map(|(quantity, _)| quantity).collect();
        Needs::Values { weight: setup.assignment.weight, scalars, with_ids }
    }

    /// What needs an item first, for messages.
    pub fn user_of(&self, item: Item) -> String {
        match self.tasks.iter().find(|(_, access)| access.needs.contains(&item)) {
            Some((Task::Step(step), _)) => step.name().into(),
            Some((Task::Read(_, name), _)) => format!("[{name}]"),
            Some((Task::Write | Task::Sample, _)) | None => format!("the output field {item}"),
        }
    }

    /// Collective.
    pub fn carry_out(
        &self,
        plan: &Plan,
        state: &mut MeshState,
        files: &mut dyn Sink,
        statistics: &mut [Box<dyn Statistic>],
    ) -> Result<()> {
        let mut has_freed_tiles = false;
        for (task, access) in &self.tasks {
            state.begin(access);
            match *task {
                Task::Step(step) => {
                    step.run(plan, state)?;
                    has_freed_tiles = access.makes.iter().any(|item| matches!(item, OnMesh(_)));
                }
                Task::Sample => {
                    if std::mem::take(&mut has_freed_tiles) {
                        trim_heap();
                    }
                    access
                        .makes
                        .iter()
                        .filter_map(|item| item.field())
                        .for_each(|field| state.sample(field));
                }
                Task::Write => files.read(&access.needs, state)?,
                Task::Read(number, _) => statistics[number].read(&access.needs, state)?,
            }
        }
        state.begin(&Access::default());
        Ok(())
    }
}

/// Walks back from the `readings`. Returns what is left for the input, and the steps in their order.
fn needed_steps(setup: &Setup, readings: &[(Task, Access)]) -> (Vec<Item>, Vec<(Task, Access)>) {
    let steps = STEPS.iter().filter(|step| step.applies(setup));
    let is_made = |item: Item| steps.clone().any(|step| step.makes().contains(&item));
    let want = |wanted: &mut Vec<Item>, item: Item| match item {
        AtSamples(field) if !is_made(item) => add(wanted, OnMesh(field)),
        _ => add(wanted, item),
    };
    let mut wanted = vec![Item::Samples];
    for &item in readings.iter().flat_map(|(_, access)| &access.needs) {
        want(&mut wanted, item);
    }
    let mut needed = Vec::new();
    for &step in steps.clone().rev() {
        let makes: Vec<Item> = step.makes().into_iter().filter(|item| wanted.contains(item)).collect();
        if !makes.is_empty() {
            wanted.retain(|item| !makes.contains(item));
            let needs = step.needs(setup);
            needs.iter().for_each(|&item| want(&mut wanted, item));
            needed.insert(0, task(Task::Step(step), needs, makes));
        }
    }
    // The scalars are read back and freed before the velocity is.
    wanted.sort_by_key(|item| item.field().map(|field| field.components));
    (wanted, needed)
}

/// Puts each reading, and each read-back, at the first place where it can be.
fn in_order(from_input: &[Item], steps: Vec<(Task, Access)>, mut readings: Vec<(Task, Access)>) -> Vec<(Task, Access)> {
    let is_made = |steps: &[(Task, Access)], item: &Item| steps.iter().any(|(_, access)| access.makes.contains(item));
    let needs = steps.iter().chain(&readings).flat_map(|(_, access)| access.needs.clone());
    let to_sample: Vec<Item> = needs.filter(|item| !is_made(&steps, item)).collect();
    let mut tasks = Vec::new();
    let mut finished = Vec::new();
    for next in 0..=steps.len() {
        let made = if next == 0 { from_input } else { &steps[next - 1].1.makes };
        finished.extend(made.iter().filter(|item| !is_made(&steps[next..], item)));
        // Sinks wait until the particles are freed, unless they read those.
        let has_samples = finished.contains(&Item::Samples);
        loop {
            tasks.extend(readings.extract_if(.., |(_, Access { needs, .. })| {
                (has_samples || needs.contains(&Item::Particles)) && needs.iter().all(|item| finished.contains(item))
            }));
            let mut fields = finished
                .iter()
                .filter_map(|item| if let OnMesh(field) = item { Some(*field) } else { None });
            let is_due = |item: Item| has_samples && to_sample.contains(&item) && !finished.contains(&item);
            let Some(field) = fields.find(|&field| is_due(AtSamples(field))) else { break };
            tasks.push(task(Task::Sample, vec![OnMesh(field)], vec![AtSamples(field)]));
            finished.push(AtSamples(field));
        }
        tasks.extend(steps.get(next).cloned());
    }
    assert!(readings.is_empty(), "a step or the input makes all that is read");
    tasks
}

fn mark_last_uses(tasks: &mut [(Task, Access)]) {
    let mut needed_later = vec![Item::Samples];
    for (_, Access { needs, makes, uses_up }) in tasks.iter_mut().rev() {
        needed_later.retain(|item| !makes.contains(item));
        *uses_up = needs.iter().copied().filter(|item| !needed_later.contains(item)).collect();
        needed_later.extend(uses_up.iter());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::params::Format;
    use crate::params::fields::*;

    /// For particles without densities, and with no statistics.
    fn schedule(settings: &[&str], written: &[Item]) -> (Schedule, Params) {
        let params = Params::with(settings);
        let setup = Setup {
            has_particles: true,
            ..Setup::plain(&params, Format::Hdf5, false)
        };
        (Schedule::new(&setup, written.to_vec(), &[]).unwrap(), params)
    }

    fn steps(schedule: &Schedule) -> Vec<&'static str> {
        let tasks = schedule.tasks.iter();
        tasks
            .filter_map(|(task, _)| if let Task::Step(step) = task { Some(step.name()) } else { None })
            .collect()
    }

    #[test]
    fn only_the_steps_that_lead_to_the_output_run() {
        let (plain, _) = schedule(&["filter.mode=multiscale"], &[OnMesh(DENSITY)]);
        assert_eq!(steps(&plain), ["the statistics"]);
        let (found, _) = schedule(&["filter.mode=multiscale", "filter.shocks.method=gas"], &[AtSamples(CURL)]);
        assert_eq!(
            steps(&found),
            [
                "the pressure",
                "the shock finder",
                "the statistics",
                "flagging shocks",
                "the filter",
                "the derivatives"
            ]
        );
        assert_eq!(found.scalars(), [(Quantity::SoundSpeed, OnMesh(SOUND_SPEED))]);
    }

    #[test]
    fn a_field_that_a_step_needs_is_refused_by_its_setting() {
        let (schedule, params) = schedule(&[], &[OnMesh(BULK)]);
        let message = schedule.require_settings(&params).unwrap_err().to_string();
        assert!(message.contains("takes velocity_bulk, which needs filter.mode"), "{message}");
    }

    #[test]
    fn every_item_is_there_when_it_is_needed_and_freed_right_after() {
        let fields = FROM_INPUT
            .iter()
            .copied()
            .map(OnMesh)
            .chain(STEPS.iter().flat_map(|step| step.makes()));
        let items: Vec<Item> = fields
            .filter_map(Item::field)
            .map(AtSamples)
            .chain([OnMesh(DENSITY), OnMesh(RESIDUAL)])
            .collect();
        let filters = ["filter.mode=multiscale", "filter={mode='fixed',length=1,weight='mass'}"];
        let shocks = [
            "method='gas'",
            "method='viscosity',viscosity_threshold=1,divergence_threshold=0",
        ];
        let choices = (
            proptest::sample::subsequence(items.clone(), 0..items.len()),
            0..2usize,
            0..2usize,
        );
        crate::testing::check(200, choices, |(written, filter, method)| {
            let shocks = format!("filter.shocks={{{}}}", shocks[method]);
            let (schedule, _) = schedule(&[filters[filter], &shocks, "assignment.density=conservative"], &written);
            let mut held = schedule.from_input.clone();
            for (_, Access { needs, makes, uses_up }) in &schedule.tasks {
                assert!(needs.iter().all(|item| held.contains(item)), "{needs:?} of {held:?}");
                held.retain(|item| !uses_up.contains(item));
                held.extend(makes);
            }
            assert_eq!(held, [Item::Samples]);
        });
    }
}
