//! Runs the tests and the stress under AddressSanitizer.

use std::fs;
use std::process::Command;

use crate::builds::{Build::Sanitized, SANITIZER, sanitizer_env};
use crate::command::Run;
use crate::steps::{self, Step};
use crate::workspace::Workspace;
use crate::{Result, stress};

const STEPS: &[Step] = &[
    ("canary", canary),
    ("tests", tests),
    ("stress", stress::sanitized),
];

pub fn run(workspace: &Workspace, only: &[String]) -> Result {
    steps::run(workspace, STEPS, only)
}

/// Shows that the sanitizer works here, on the fault that matters most to nodes on the stack.
fn canary(workspace: &Workspace) -> Result {
    let dir = workspace.target.join("sanitize");
    fs::create_dir_all(&dir)?;
    let program = dir.join("use_after_return");
    Command::new("rustc")
        .args([SANITIZER, "xtask/programs/use_after_return.rs", "-o"])
        .arg(&program)
        .envs(sanitizer_env())
        .run()?;
    let output = Command::new(program).envs(sanitizer_env()).output()?;
    let report = String::from_utf8_lossy(&output.stderr);
    if output.status.success() || !report.contains("stack-use-after-return") {
        return Err(format!("the sanitizer missed a use after return\n{report}").into());
    }
    Ok(())
}

fn tests(workspace: &Workspace) -> Result {
    Sanitized.run(workspace, "build --examples --all-features")?;
    Sanitized.run(workspace, "test --tests --all-features --no-fail-fast")
}
