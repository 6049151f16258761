//! The command line.

mod init;
mod inspect;

use crate::comm::Comm;
use crate::convert::{Build, convert};
use crate::error::{Error, Result, bad_input};
use crate::logging;
use crate::mock::{self, Kind};
use crate::params::Reader;
use crate::pipeline::Job;
use clap::{Parser, Subcommand};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (commit ", env!("VORTEXP_COMMIT"), ")");
/// No parameter file is this long, but a snapshot given by mistake is.
const LONGEST_PARAMETER_FILE: u64 = 1 << 16;

/// Splits the gas velocity of a particle snapshot into compressive and solenoidal parts, and into
/// bulk and turbulent ones, on an adaptive mesh. Runs alone or under mpirun.
#[derive(Parser)]
#[command(
    version = VERSION,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct Arguments {
    /// The parameter file, which needs at least input.path and output.path
    #[arg(required = true, value_name = "PARAMS.toml")]
    params: Option<PathBuf>,
    /// Override one parameter; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
    /// Make and check the run's plan, and estimate the memory and the output's size
    #[arg(long)]
    dry_run: bool,
    /// The ranks that the dry run estimates for [default: those started]
    #[arg(long, requires = "dry_run", value_name = "N")]
    ranks: Option<std::num::NonZero<usize>>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Show what a snapshot holds
    Inspect {
        /// A file, any member of a set, its base name or its folder
        snapshot: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print a commented parameter file that suits a snapshot
    Init { snapshot: PathBuf },
    /// Print the parameter file that does what a vortex.dat does
    Convert {
        #[arg(value_name = "vortex.dat")]
        file: PathBuf,
        #[command(flatten)]
        build: Build,
    },
    /// Print the keys of a parameter file as one JSON object, for the Python package
    #[command(hide = true)]
    Keys { params: PathBuf },
    /// Write a test snapshot with a known decomposition
    Mock {
        kind: Kind,
        /// The number of particles, such as 2e6
        #[arg(short = 'n', long, value_parser = particle_count)]
        particles: u64,
        /// HDF5 if it ends in .hdf5 or .h5, else Gadget format 2
        #[arg(short, long)]
        output: PathBuf,
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
}

fn particle_count(text: &str) -> std::result::Result<u64, &'static str> {
    let count = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|count| (1.0..=1e13).contains(count) && count.fract() == 0.0);
    count.map(|count| count as u64).ok_or("expected a whole number from 1 to 1e13")
}

/// Runs the program with the arguments of this process. Every rank returns the same status.
pub fn run() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Err(request) if !request.use_stderr() => request.exit(),
        parsed => parsed,
    };
    let is_job = arguments
        .as_ref()
        .is_ok_and(|arguments| arguments.command.is_none() && !arguments.dry_run);
    let comm = match &arguments {
        _ if is_job => Comm::start(),
        // Python may itself run under a launcher, and each of its processes needs the answer.
        Ok(Arguments { command: Some(Command::Keys { .. }), .. }) => Ok(Comm::alone()),
        _ => Comm::start_if_launched(),
    };
    let comm = match comm {
        Ok(comm) => comm,
        Err(error) => return report(&error, true),
    };
    logging::start(comm.is_root());
    match arguments {
        Ok(arguments) => {
            execute(&comm, arguments).map_or_else(|error| report(&error, comm.is_root()), |()| ExitCode::SUCCESS)
        }
        Err(usage) => {
            if comm.is_root() {
                usage.print().ok();
            }
            ExitCode::from(2)
        }
    }
}

fn report(error: &Error, speaks: bool) -> ExitCode {
    if speaks {
        eprintln!("error: {error}");
    }
    ExitCode::from(error.exit_status())
}

/// Collective.
fn execute(comm: &Comm, arguments: Arguments) -> Result<()> {
    match arguments.command {
        Some(Command::Inspect { snapshot, json }) => print(comm, &inspect::describe(comm, snapshot, json)?),
        Some(Command::Init { snapshot }) => print(comm, &init::suggest(comm, snapshot)?),
        Some(Command::Convert { file, build }) => {
            let converted = read_text(comm, &file).and_then(|text| convert(&text, &file.with_file_name(""), &build));
            let converted = converted.and_then(|text| match Job::parse(text.as_bytes(), &[]) {
                Ok(_) => Ok(text),
                Err(error) => Err(error.within("its values do not make valid parameters")),
            });
            print(comm, &converted.map_err(|error| error.within(file.display()))?)
        }
        Some(Command::Keys { params }) => {
            let reader = read_text(comm, &params).and_then(|text| Reader::new(&text, &[]));
            let reader = reader.map_err(|error| error.within(params.display()))?;
            print(comm, &format!("{}\n", serde_json::json!(reader.entries())))
        }
        Some(Command::Mock { kind, particles, output, seed }) => mock::write(comm, kind, particles, seed, &output),
        None => {
            let job = read_job(comm, &arguments.params.unwrap_or_default(), &arguments.set)?;
            log::info!("vortexp-mpi {VERSION}");
            let dry_ranks = arguments.dry_run.then(|| arguments.ranks.map_or(comm.size(), usize::from));
            comm.start_threads()?;
            crate::pipeline::run(comm, &job, dry_ranks)
        }
    }
}

/// Collective.
fn print(comm: &Comm, text: &str) -> Result<()> {
    let written = || match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::System(format!("cannot print: {cause}")))
        }
        _ => Ok(Vec::new()),
    };
    comm.on_root(written).map(drop)
}

/// Collective.
fn read_job(comm: &Comm, path: &Path, overrides: &[String]) -> Result<Job> {
    read_text(comm, path)
        .and_then(|text| Job::parse(&text, overrides))
        .map_err(|error| error.within(path.display()))
}

/// Collective.
fn read_text(comm: &Comm, path: &Path) -> Result<Vec<u8>> {
    let read = || {
        let mut text = Vec::new();
        let length =
            std::fs::File::open(path).and_then(|file| file.take(LONGEST_PARAMETER_FILE).read_to_end(&mut text));
        match length.map_err(|cause| bad_input!("cannot read the parameter file: {cause}"))? as u64 {
            LONGEST_PARAMETER_FILE => Err(bad_input!(
                "too long for a parameter file; a snapshot is named within one, as input.path"
            )),
            _ => Ok(text),
        }
    };
    comm.on_root(read)
}
