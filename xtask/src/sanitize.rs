//! Runs the tests and the stress under AddressSanitizer, and then under ThreadSanitizer.

use std::fs;
use std::process::Command;

use crate::builds::{
    Build::{self, RaceChecked, Sanitized, SanitizedFenced},
    SANITIZER, sanitizer_env,
};
use crate::command::Run;
use crate::layering::STRESS;
use crate::steps::{self, Step};
use crate::workspace::Workspace;
use crate::{Result, stress};

const STEPS: &[Step] = &[
    ("canary", canary),
    ("tests", |w| tests(w, Sanitized, "--all-features")),
    ("stress", |w| {
        stress::sanitized(w, Sanitized, "--profile stress", 60.0)
    }),
    ("race-canary", race_canary),
    // The locks that `diagnostics` takes would order accesses that nothing else does.
    ("race-tests", |w| tests(w, RaceChecked, "")),
    ("race-stress", |w| {
        stress::sanitized(w, RaceChecked, "", 60.0)
    }),
];

pub fn run(workspace: &Workspace, only: &[String]) -> Result {
    steps::run(workspace, STEPS, only)
}

/// One build of the tests for the features, the fence and AddressSanitizer together.
pub fn fenced_tests(workspace: &Workspace) -> Result {
    canary(workspace)?;
    tests(workspace, SanitizedFenced, "--all-features")
}

/// Unoptimised, to spare the compilation.
pub fn brief_stress(workspace: &Workspace) -> Result {
    stress::sanitized(workspace, Sanitized, "", 20.0)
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

/// Shows that the sanitizer sees what one of our locks orders, and what it does not.
fn race_canary(workspace: &Workspace) -> Result {
    let run = format!("run --quiet --package {STRESS} --example data_race --");
    RaceChecked.run(workspace, &format!("{run} locked"))?;
    let output = RaceChecked.cargo(workspace, &run)?.output()?;
    let report = String::from_utf8_lossy(&output.stderr);
    if output.status.success() || !report.contains("ThreadSanitizer: data race") {
        return Err(format!("the sanitizer missed a data race\n{report}").into());
    }
    Ok(())
}

fn tests(workspace: &Workspace, build: Build, features: &str) -> Result {
    build.run(workspace, &format!("build --examples {features}"))?;
    build.run(
        workspace,
        &format!("test --tests --no-fail-fast {features}"),
    )
}
