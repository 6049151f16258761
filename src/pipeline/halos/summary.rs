//! The one file of a sample, with a row for each halo, and what the log says about them all.

use super::analysis::Analysis;
use crate::comm::{Comm, PhaseReport};
use crate::error::{Result, bad_input};
use crate::output::{Destination, Entry, Outcome, ResultFile, Shapes, Status};
use crate::params::{Exponents, word};
use crate::pipeline::files::{METADATA_BYTES, publish};
use crate::pipeline::provenance::provenance;
use crate::snapshot::{DomainChoice, Halo};
use crate::table::{Attribute, Column, RUN, Table};

/// With room for a reason or a few warnings.
const BYTES_OF_TEXT: usize = 1000;

fn entries(halo: &Halo, outcome: Outcome) -> Vec<Entry> {
    let count = |name, description, count| (Column::of_counts(name, description, vec![count]), true);
    let own = [
        count("row", "The halo's row in the catalogue, from 0", halo.row),
        (
            Column::new("center", "The catalogue's centre", Exponents::LENGTH, halo.centre.into()),
            false,
        ),
        (
            Column::new("radius", "The catalogue's radius", Exponents::LENGTH, vec![halo.radius]),
            true,
        ),
        (
            Column::new(
                "mass",
                "The catalogue's mass within that radius",
                Exponents::MASS,
                vec![halo.mass],
            ),
            true,
        ),
        count("count", "The particles of the halo's region", outcome.count),
        count(
            "status",
            "0 if it was analysed, 1 if it has too little gas, 2 if its run was refused",
            outcome.status as u64,
        ),
    ];
    let own = own.into_iter().map(|(column, is_single)| Entry { column, is_single });
    own.chain(Entry::of_tables(outcome.tables)).collect()
}

/// What has to be known of all halos before the first is written.
#[derive(Default)]
struct Overview {
    shapes: Shapes,
    statuses: Vec<Status>,
    reasons: Vec<String>,
    warnings: Vec<String>,
}

impl Overview {
    fn of(analysis: &Analysis, halos: &[Halo]) -> Result<Self> {
        let mut overview = Self::default();
        // An empty sample has the catalogue's columns too.
        overview.shapes.widen_for(entries(
            &bytemuck::Zeroable::zeroed(),
            Outcome::not_analysed(Status::Refused, "", 0),
        ));
        for halo in halos {
            let outcome = analysis.keeper.read(halo)?;
            overview.statuses.push(outcome.status);
            overview.reasons.push(outcome.reason.clone());
            overview.warnings.push(outcome.warnings.join("\n"));
            overview.shapes.widen_for(entries(halo, outcome));
        }
        Ok(overview)
    }

    /// Fails if halos were refused and none was analysed, as the parameters are then at fault.
    fn report(&self, halos: &[Halo]) -> Result<()> {
        let with = |status: Status| (0..halos.len()).filter(move |&place| self.statuses[place] == status);
        let analysed = with(Status::Analysed).count();
        if let Some(first) = with(Status::Refused).next().filter(|_| analysed == 0) {
            return Err(bad_input!(
                "no halo could be analysed; for the one in row {}: {}",
                halos[first].row,
                self.reasons[first]
            ));
        }
        match (analysed, with(Status::TooLittleGas).count()) {
            (0, 1..) => log::warn!("no halo has enough gas to be analysed: {}", self.reasons[0]),
            (_, empty) => log::info!("{analysed} halo(s) were analysed, and {empty} have too little gas"),
        }
        warn_of_each_kind(
            "were refused",
            with(Status::Refused).map(|place| (halos[place].row, &self.reasons[place][..])),
        );
        let warnings = halos
            .iter()
            .zip(&self.warnings)
            .flat_map(|(halo, warnings)| warnings.lines().map(|line| (halo.row, line)));
        warn_of_each_kind("have this warning", warnings);
        Ok(())
    }
}

/// `messages` come with their halos' rows. Those that differ only in their numbers are of one kind.
fn warn_of_each_kind<'a>(what: &str, messages: impl Iterator<Item = (u64, &'a str)>) {
    let words = |message: &'a str| {
        message
            .split_whitespace()
            .filter(|word| !word.contains(|letter: char| letter.is_ascii_digit()))
    };
    let mut kinds: Vec<(&str, Vec<u64>)> = Vec::new();
    for (row, message) in messages {
        match kinds.iter_mut().find(|(first, _)| words(first).eq(words(message))) {
            Some((_, rows)) => rows.extend((rows.last() != Some(&row)).then_some(row)),
            None => kinds.push((message, vec![row])),
        }
    }
    for (message, rows) in kinds {
        log::warn!("{} halo(s) {what}, the first in row {}: {message}", rows.len(), rows[0]);
    }
}

fn record(analysis: &Analysis, choice: &DomainChoice) -> Result<Vec<Table>> {
    let Analysis { snapshot, job, setup, params, .. } = *analysis;
    let sample = Table::new(RUN)
        .with_attribute("halo_radius", Attribute::Text(word(params.radius)))
        .with_attribute("periodic", Attribute::Integer(choice.periodic.into()))
        .with_measure("domain_min", Exponents::LENGTH, Attribute::Numbers(choice.bounds.min.into()))
        .with_measure("domain_max", Exponents::LENGTH, Attribute::Numbers(choice.bounds.max.into()));
    Ok(Table::merged(vec![
        provenance(
            setup,
            job,
            job.as_written(&job.params, &[])?,
            &snapshot.header,
            &snapshot.assumptions,
        )?,
        sample,
    ]))
}

/// All but the timings.
fn fill<'a>(
    alone: &'a Comm,
    analysis: &Analysis,
    choice: &DomainChoice,
    halos: &[Halo],
    destination: Destination,
) -> Result<ResultFile<'a>> {
    let overview = Overview::of(analysis, halos)?;
    overview.report(halos).inspect_err(|_| analysis.keeper.clear())?;
    let analysed = overview.statuses.iter().filter(|&&status| status == Status::Analysed).count();
    let bytes =
        (overview.shapes.bytes(halos.len(), analysed) + halos.len() * BYTES_OF_TEXT) as u64 + 2 * METADATA_BYTES;
    destination.require_room(alone, bytes)?;
    let file = ResultFile::create(alone, destination, bytes, &[], analysis.setup.units)?;
    record(analysis, choice)?.iter().try_for_each(|table| file.write_table(table))?;
    file.write_stack(&overview.shapes, halos.len(), |place| {
        Ok(entries(&halos[place], analysis.keeper.read(&halos[place])?))
    })?;
    file.write_texts("reason", "Why the halo was not analysed", &overview.reasons)?;
    file.write_texts("warnings", "Those of the halo's run, one a line", &overview.warnings)?;
    Ok(file)
}

/// Collective. The first rank writes it. Returns the phases of the whole job.
pub fn write(
    comm: &Comm,
    analysis: &Analysis,
    choice: &DomainChoice,
    halos: &[Halo],
    destination: Destination,
) -> Result<Vec<PhaseReport>> {
    let alone = Comm::alone();
    let filled = || {
        comm.is_root()
            .then(|| fill(&alone, analysis, choice, halos, destination))
            .transpose()
    };
    let file = comm.phase("writing", || comm.agree(filled()))?;
    let phases = comm.take_phase_reports();
    comm.agree(file.map_or(Ok(()), |file| publish(file, &phases)))?;
    Ok(phases)
}
