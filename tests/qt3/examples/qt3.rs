//! The command line of the QT3 runner.

fn main() -> std::process::ExitCode {
    qt3::suite().main()
}
