//! `xqlens completions`: the script that teaches a shell the commands and their options.

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap_complete::Shell;

use super::{QUERY_ERROR, report};

pub fn completions(shell: Shell, mut command: clap::Command) -> ExitCode {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "xqlens", &mut script);
    match io::stdout().write_all(&script) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            report::plain_error(&format!("cannot write the output: {cause}"));
            QUERY_ERROR.into()
        }
        _ => ExitCode::SUCCESS,
    }
}
