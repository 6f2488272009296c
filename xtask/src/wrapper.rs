//! Sets a `cfg` for the workspace's crates alone.
//!
//! `RUSTFLAGS` would rebuild every third-party crate for each `cfg`. Cargo runs a *workspace
//! wrapper* only for our crates and caches their builds under the wrapper's path, so a copy of this
//! program named `rustc-cfg-NAME` serves as one that adds `--cfg NAME`.

use std::env::{self, consts::EXE_SUFFIX};
use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use crate::Result;
use crate::workspace::Workspace;

const PREFIX: &str = "rustc-cfg-";

/// Returns a value for `RUSTC_WORKSPACE_WRAPPER` that sets `cfg`.
pub fn install(workspace: &Workspace, cfg: &str) -> Result<PathBuf> {
    let dir = workspace.target.join("xtask");
    let path = dir.join(format!("{PREFIX}{cfg}{EXE_SUFFIX}"));
    // A copy that is running cannot be written to, but it can be replaced.
    let fresh = dir.join(std::process::id().to_string());
    fs::create_dir_all(&dir)?;
    fs::copy(env::current_exe()?, &fresh)?;
    fs::rename(fresh, &path)?;
    Ok(path)
}

/// Runs the compiler, if this process is such a copy.
pub fn run_if_invoked() -> Option<Result<ExitCode>> {
    let mut args = env::args_os();
    let program = PathBuf::from(args.next()?);
    let cfg = program.file_stem()?.to_str()?.strip_prefix(PREFIX)?;
    // Clippy never sees the code behind these cfgs, so its warnings are refused here.
    let flags = ["--cfg", cfg, "-Dwarnings"];
    let status = Command::new(args.next()?).args(args).args(flags).status();
    Some(match status {
        Ok(status) if status.success() => Ok(ExitCode::SUCCESS),
        Ok(status) => Err(format!("the compiler ended with {status}").into()),
        Err(error) => Err(error.into()),
    })
}
