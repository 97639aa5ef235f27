//! The command line of the Full Text runner.

fn main() -> std::process::ExitCode {
    xqftts::suite().main()
}
