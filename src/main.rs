fn main() -> std::process::ExitCode {
    vortexp_mpi::run()
}
