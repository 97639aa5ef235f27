//! The `xqlens` command: the command line, and the adapter between LSP and the live crate.
//! It holds no query logic.

mod cache;
mod cli;
mod log;
mod lsp;
mod wire;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Runs XQuery 3.1 and Full Text, and shows what each step of a query finds.
#[derive(Parser)]
#[command(
    version,
    after_help = "Set XQLENS_LOG=debug to log to standard error where the time goes."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Evaluate a query and print its result, or a diff of the files that it changes
    Run(cli::RunArguments),
    /// Restore the files of a `run --write` that was killed
    Recover {
        /// Leave the files as they are, and only remove what was kept to restore them
        #[arg(long)]
        keep: bool,
    },
    /// Print each step of a query, with its count and its first nodes
    Steps {
        #[command(flatten)]
        query: cli::QueryArguments,
        /// For a library module: the query whose calls its steps show
        #[arg(long, value_name = "QUERY")]
        caller: Option<std::path::PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// How many items to list for each step
        #[arg(long, default_value_t = 5, value_name = "COUNT")]
        limit: usize,
    },
    /// Report static errors and warnings, without running
    Check(cli::CheckArguments),
    /// Format queries in place
    Fmt(cli::FmtArguments),
    /// Print the plan by which a query runs
    Explain(cli::QueryArguments),
    /// Print a query in standard XQuery 3.1, for other engines
    Translate(cli::QueryArguments),
    /// Rank the elements of XML files by an XFIRM query
    Search(cli::SearchArguments),
    /// Print the structure of XML files: paths with counts, attributes and typical values
    Describe(cli::DescribeArguments),
    /// Build the index on disk for XML files, so that queries start at once
    Index(cli::IndexArguments),
    /// Serve the Language Server Protocol on standard input and output
    Lsp {
        /// Accepted for clients that pass it; there is no other transport
        #[arg(long)]
        stdio: bool,
        #[command(flatten)]
        cache: cache::CacheArguments,
    },
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    log::start_from_environment();
    match command {
        Command::Run(arguments) => cli::run(&arguments),
        Command::Recover { keep } => cli::recover(keep),
        Command::Steps { query, caller, json, limit } => {
            cli::execute(&query, |task| cli::steps(task, caller.as_deref(), json, limit))
        }
        Command::Check(arguments) => cli::check(&arguments),
        Command::Fmt(arguments) => cli::fmt(&arguments),
        Command::Explain(query) => cli::execute(&query, cli::explain),
        Command::Translate(query) => cli::execute(&query, cli::translate),
        Command::Search(arguments) => cli::search(&arguments),
        Command::Describe(arguments) => cli::describe(&arguments),
        Command::Index(arguments) => cli::index(&arguments),
        Command::Lsp { cache, .. } => lsp::serve(cache.open()),
        Command::Completions { shell } => cli::completions(shell, Arguments::command()),
    }
}
