//! The checks that every change must pass, with the quick steps first.

use std::fs;

use crate::builds::Build::{Fenced, Loom, Plain, Portable, UsersLoom};
use crate::command::{Run, cargo};
use crate::steps::{self, Step};
use crate::workspace::Workspace;
use crate::{Result, layering, loom, stand_ins, stress};

pub const STEPS: &[Step] = &[
    ("format", format),
    ("layering", layering::check),
    ("check", |w| lint(w, "--all-targets")),
    // The next two select the same packages and features, so that they share their dependencies.
    ("benchmarks", |w| {
        lint(w, "--workspace --all-features --bench *")
    }),
    ("clippy", |w| {
        lint(w, "--workspace --all-features --all-targets")
    }),
    ("each-feature", each_feature),
    ("docs", docs),
    ("xtask-tests", |w| Plain.run(w, "test --package xtask")),
    ("tests", tests),
    ("tests-one-cpu", tests_on_one_cpu),
    ("doc-tests", |w| Plain.run(w, "test --doc --all-features")),
    ("manual", |w| {
        Plain.run(w, &format!("test --package {}", layering::MANUAL))
    }),
    ("plugin", |w| {
        Plain.run(w, &format!("test --package {}", layering::PLUGIN))
    }),
    ("stand-ins", stand_ins::check),
    // Building the tests is dear, so one more build covers both the features and the fence.
    ("tests-fenced", |w| {
        Fenced.run(w, "test --tests --all-features")
    }),
    // The tests that sleep and wake directly. The next step tortures the higher layers on it.
    ("tests-portable", |w| {
        Portable.run(
            w,
            "test --test parking --test framework --test exclusive --test waits --test allocator",
        )
    }),
    ("stress", stress::brief),
    ("clippy-loom", |w| {
        Loom.run(w, "clippy --lib --test loom* -- -Dwarnings")
    }),
    ("loom", loom::quick),
    ("users-cfg-loom", |w| {
        UsersLoom.run(w, "check --all-features")
    }),
];

pub fn run(workspace: &Workspace, only: &[String]) -> Result {
    steps::run(workspace, STEPS, only)
}

fn format(workspace: &Workspace) -> Result {
    cargo("fmt --all --check").run()?;
    // The programs that `package` tries belong to no package, so cargo does not find them.
    let mut programs = cargo("fmt --package xtask --check --");
    for entry in workspace.root.join("xtask/programs").read_dir()? {
        programs.arg(entry?.path());
    }
    programs.run()
}

/// Clippy does all that `cargo check` does, and can refuse warnings without a rebuild.
fn lint(workspace: &Workspace, selection: &str) -> Result {
    Plain.run(workspace, &format!("clippy {selection} -- -Dwarnings"))
}

/// Each crate on its own, with no feature and then with one at a time.
fn each_feature(workspace: &Workspace) -> Result {
    for name in layering::LAYERS {
        let features = workspace.package(name)?["features"].as_object();
        let alone = format!("--package {name} --no-default-features");
        lint(workspace, &alone)?;
        for feature in features.into_iter().flat_map(|map| map.keys()) {
            lint(workspace, &format!("{alone} --features {feature}"))?;
        }
    }
    Ok(())
}

fn docs(workspace: &Workspace) -> Result {
    let mut doc = Plain.cargo(workspace, "doc --workspace --all-features --no-deps")?;
    doc.env("RUSTDOCFLAGS", "-Dwarnings").run()
}

fn tests(workspace: &Workspace) -> Result {
    // `--tests` leaves out the doc tests, which have their own step, but also the examples.
    Plain.run(workspace, "build --examples")?;
    Plain.run(workspace, "test --tests")
}

/// The scheduler may keep any two threads on one CPU for as long as it likes. A test that needs
/// them to run at the same instant hangs only now and then elsewhere, and always here.
fn tests_on_one_cpu(workspace: &Workspace) -> Result {
    if !cfg!(target_os = "linux") {
        eprintln!("    skipped: pinning needs Linux");
        return Ok(());
    }
    let status = fs::read_to_string("/proc/self/status")?;
    let cpu = (status.split_once("Cpus_allowed_list:"))
        .and_then(|(_, list)| list.trim_start().split(['-', ',', '\n']).next())
        .ok_or("/proc/self/status lists no CPU")?;
    let runner = format!("target.'cfg(all())'.runner = 'taskset --cpu-list {cpu}'");
    let mut tests = Plain.cargo(workspace, "test --tests")?;
    tests.args(["--config", &runner]).run()
}
