//! The command line of the runner for the test sets on updates and files.

fn main() -> std::process::ExitCode {
    qt3::qt4_suite().main()
}
