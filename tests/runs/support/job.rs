//! Launches the program in a scratch folder.

use super::{Gas, ResultFile};
use std::cell::Cell;
use std::path::PathBuf;
use std::process::{Command, Output};

const PROGRAM: &str = env!("CARGO_BIN_EXE_vortexp-mpi");

pub struct Job {
    folder: tempfile::TempDir,
    runs: Cell<usize>,
    /// For every program that it starts.
    pub environment: Vec<(&'static str, &'static str)>,
}

impl Job {
    /// Its parameter file names the input `snap.hdf5` and the output `result.h5`.
    pub fn new() -> Self {
        let job = Self {
            folder: tempfile::tempdir().unwrap(),
            runs: Cell::new(0),
            environment: Vec::new(),
        };
        std::fs::create_dir(job.path("mpi")).unwrap();
        job.write(
            "params.toml",
            b"[input]\npath = \"snap.hdf5\"\n[output]\npath = \"result.h5\"\n",
        );
        job
    }

    pub fn on(gas: &Gas) -> Self {
        let job = Self::new();
        gas.write(&job.path("snap.hdf5"));
        job
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Opens the snapshot for changes.
    pub fn edit(&self, change: impl FnOnce(&hdf5::File) -> hdf5::Result<()>) {
        change(&hdf5::File::open_rw(self.path("snap.hdf5")).unwrap()).unwrap();
    }

    /// One rank runs without `mpirun`. A job that hangs is ended, with status 124.
    pub fn command(&self, ranks: usize, threads: usize) -> Command {
        let mut command = self.another_program("timeout");
        // MPICH spins while it waits, so it needs minutes when ranks far outnumber cores.
        command.arg((300 + 20 * ranks).to_string());
        if ranks > 1 {
            command.args(["mpirun", "-n", &ranks.to_string()]);
        }
        command.arg(PROGRAM).env("RAYON_NUM_THREADS", threads.to_string());
        command
    }

    /// In the job's folder, and with its settings for MPI.
    pub fn another_program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for name in [
            "OMPI_ALLOW_RUN_AS_ROOT",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
            "OMPI_MCA_rmaps_base_oversubscribe",
            // Other tests need the cores.
            "OMPI_MCA_mpi_yield_when_idle",
            // One rank needs no daemon.
            "OMPI_MCA_ess_singleton_isolated",
        ] {
            command.env(name, "1");
        }
        command.env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
        // It would wait a second before it ends a failed job.
        command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
        // The search for devices is a fifth of the time that a start takes.
        command
            .env("HWLOC_COMPONENTS", "-linuxio,-pci")
            .env("HWLOC_PLUGINS_PATH", self.path("mpi"));
        // Loading what the program never uses is another fifth.
        command
            .env("PMIX_MCA_gds", "hash")
            .env("OMPI_MCA_coll", "^adapt,han,monitoring,sm,sync")
            .env("OMPI_MCA_osc", "^monitoring,pt2pt,rdma,ucx")
            .env("OMPI_MCA_op", "^avx");
        // Jobs that start at once would race to make Open MPI's folder.
        command
            .env("OMPI_MCA_hwloc_base_binding_policy", "none")
            .env("TMPDIR", self.path("mpi"));
        command
            .env_remove("RUST_LOG")
            .env_remove("HDF5_USE_FILE_LOCKING")
            .envs(self.environment.iter().copied())
            .current_dir(self.folder.path());
        command
    }

    pub fn launch(&self, ranks: usize, threads: usize, settings: &[&str]) -> Output {
        let mut command = self.command(ranks, threads);
        command
            .arg("params.toml")
            .args(settings.iter().flat_map(|setting| ["--set", setting]))
            .output()
            .unwrap()
    }

    pub fn run_on(&self, ranks: usize, threads: usize, settings: &[&str]) -> ResultFile {
        let name = format!("result{}.h5", self.runs.replace(self.runs.get() + 1));
        let output = self.launch(ranks, threads, &[settings, &[&format!("output.path={name}")]].concat());
        let log = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{settings:?} on {ranks} ranks: {log}");
        ResultFile::read(&self.path(&name), log)
    }

    pub fn run(&self, settings: &[&str]) -> ResultFile {
        self.run_on(1, 2, settings)
    }

    /// Requires the same bits from one rank as from several, and returns the result.
    pub fn run_on_any(&self, ranks: usize, settings: &[&str]) -> ResultFile {
        let result = self.run(settings);
        result.assert_identical(&self.run_on(ranks, 1, settings), &format!("{settings:?} on {ranks} ranks"));
        result
    }

    /// Runs another command of the program, and returns what it prints.
    pub fn tool(&self, arguments: &[&str]) -> String {
        let output = self.command(1, 2).args(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn inspect(&self, snapshot: &str) -> serde_json::Value {
        serde_json::from_str(&self.tool(&["inspect", snapshot, "--json"])).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Requires that three ranks stop with status 2 and one message, and leave no file behind.
    pub fn refuses(&self, settings: &[&str], cause: &str) {
        let before = self.files();
        let output = self.launch(3, 1, settings);
        let log = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{settings:?}: {log}");
        assert_eq!(log.matches("error: ").count(), 1, "{log}");
        assert!(log.contains(cause), "{cause:?} is not in {log}");
        assert_eq!(self.files(), before);
    }
}
