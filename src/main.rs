//! The `reco` program.

fn main() -> std::process::ExitCode {
    reco::cli::main()
}
