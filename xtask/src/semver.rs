//! Compares the public API with each release.

use std::fs;
use std::process::Command;

use crate::command::Run;
use crate::layering::LAYERS;
use crate::steps::{self, Step};
use crate::workspace::Workspace;
use crate::{Result, tools};

/// The commits of 0.1.0 and 0.1.1.
const RELEASES: [&str; 2] = [
    "18034288d79c6a03a3af8a45e853067bc5b2cff1",
    "c0f9569ed02d27cdf281f5f2e23931d5c126232f",
];

const STEPS: &[Step] = &[
    ("canary", canary),
    ("all-features", |w| compare(w, "--all-features")),
    // An item that has moved behind a feature shows only here.
    ("default-features", |w| compare(w, "--default-features")),
];

pub fn run(workspace: &Workspace, only: &[String]) -> Result {
    steps::run(workspace, STEPS, only)
}

/// The checker, told that this is a minor release, so that no version number can excuse a break.
fn checker(workspace: &Workspace) -> Result<Command> {
    let install = ".ci/semver-checks";
    let mut checker = Command::new(tools::program(workspace, "cargo-semver-checks", install)?);
    checker.args(["semver-checks", "--release-type", "minor"]);
    // Or it would build the dependencies afresh for each crate, release and set of features.
    checker.env(
        "CARGO_BUILD_BUILD_DIR",
        workspace.target.join("semver-build"),
    );
    Ok(checker)
}

fn compare(workspace: &Workspace, features: &str) -> Result {
    for release in RELEASES {
        let packages = LAYERS.iter().flat_map(|name| ["--package", name]);
        let mut checker = checker(workspace)?;
        checker
            .args([features, "--baseline-rev", release])
            .args(packages)
            .run()?;
    }
    Ok(())
}

/// Shows that a removed method fails the check, even under a new major version.
fn canary(workspace: &Workspace) -> Result {
    let dir = workspace.target.join("semver-canary");
    for (version, method) in [("1.0.0", "pub fn unlock(&self) {}"), ("2.0.0", "")] {
        let root = dir.join(version);
        fs::create_dir_all(root.join("src"))?;
        let package = format!("name = 'canary'\nversion = '{version}'\nedition = '2024'");
        fs::write(
            root.join("Cargo.toml"),
            format!("[workspace]\n[package]\n{package}\n"),
        )?;
        fs::write(
            root.join("src/lib.rs"),
            format!("pub struct Lock;\nimpl Lock {{ {method} }}\n"),
        )?;
    }
    let mut checker = checker(workspace)?;
    let output = checker
        .current_dir(dir.join("2.0.0"))
        .arg("--baseline-root")
        .arg(dir.join("1.0.0"))
        .output()?;
    let [report, progress] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    if output.status.success() || !report.contains("inherent_method_missing") {
        return Err(format!("the checker missed a removed method\n{progress}{report}").into());
    }
    Ok(())
}
