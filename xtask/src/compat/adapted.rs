//! Runs a peer's tests of its own types against ours.
//!
//! A suite's *adapter* is a package in `xtask/adapters`. Its library has the peer's name and gives our
//! types the peer's signatures, and its manifest has the features and helpers that the tests need. The
//! peer's tests are put into a copy of that package.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::fetch::{copy_tree, download, replace_tree};
use super::left_out::LeftOut;
use super::tally::Tally;
use crate::command::{Run, cargo};
use crate::workspace::{Workspace, text};
use crate::{Result, steps};

/// A test program that runs for longer than this has hung.
const PATIENCE: Duration = Duration::from_secs(240);

pub struct Suite {
    /// Also the name of the adapter's folder.
    pub name: &'static str,
    package: &'static str,
    pub version: &'static str,
    /// The files of its `tests` folder that are run, without `.rs`. None uses the network.
    files: &'static [&'static str],
    /// How many tests run at once. Some suites sleep for most of their time.
    threads: usize,
}

pub const SUITES: &[Suite] = &[
    Suite {
        name: "crossbeam-channel",
        package: "crossbeam-channel",
        version: "0.5.17",
        files: &[
            "after",
            "array",
            "golang",
            "iter",
            "list",
            "mpsc",
            "never",
            "ready",
            "same_channel",
            "select",
            "select_macro",
            "thread_locals",
            "tick",
            "zero",
        ],
        // Many of them bound a time from above, or count allocations in the whole process.
        threads: 1,
    },
    Suite {
        name: "async-channel",
        package: "async-channel",
        version: "2.5.0",
        files: &["bounded", "unbounded"],
        threads: 8,
    },
    Suite {
        name: "tokio-sync",
        package: "tokio",
        version: "1.54.2",
        files: &[
            "sync_broadcast",
            "sync_broadcast_weak",
            "sync_mpsc",
            "sync_mpsc_weak",
            "sync_mutex",
            "sync_mutex_owned",
            "sync_rwlock",
            "sync_semaphore",
            "sync_semaphore_owned",
            "sync_watch",
        ],
        threads: 2,
    },
];

/// Runs all the files of `suite`, or `only` one.
pub fn try_suite(workspace: &Workspace, suite: &Suite, only: Option<&str>) -> Result {
    if let Some(file) = only.filter(|file| !suite.files.contains(file)) {
        return Err(format!("there is no file `{file}`; try {}", suite.files.join(", ")).into());
    }
    let scratch = workspace.target.join("compat");
    let folder = scratch.join("adapted").join(suite.name);
    let left_out = assemble(workspace, suite, &scratch, &folder)?;

    let mut build = cargo("test --quiet --no-run --message-format json-render-diagnostics");
    build.env("CARGO_TARGET_DIR", scratch.join("target"));
    for file in only.as_ref().map_or(suite.files, std::slice::from_ref) {
        build.args(["--test", file]);
    }
    let (mut reports, mut problems) = (String::new(), Vec::new());
    for (file, program) in programs(&build.current_dir(&folder).read()?)? {
        let (report, problem) = run_program(&program, suite, &folder.join("report.txt"))?;
        eprintln!("    {file}: {}", Tally::of(&report));
        if let Some(problem) = problem {
            eprintln!("{report}");
            problems.push(format!("{file} {problem}"));
        }
        reports += &report;
    }
    eprint!("{left_out}");
    eprintln!("    {}, {} left out", Tally::of(&reports), left_out.count());
    steps::refuse(&problems)
}

/// Makes a package in `folder` of the adapter and the peer's tests, less those that it returns.
fn assemble(
    workspace: &Workspace,
    suite: &Suite,
    scratch: &Path,
    folder: &Path,
) -> Result<LeftOut> {
    let adapter = workspace.root.join("xtask/adapters").join(suite.name);
    let tests = folder.join("tests");
    let source = download(scratch, suite.package, suite.version)?;
    replace_tree(&source.join("tests"), &tests)?;
    // The adapter comes second, so that it can replace a helper of the tests.
    copy_tree(&adapter, folder)?;
    let root = format!("'{}/", workspace.root.display());
    let manifest = fs::read_to_string(adapter.join("Cargo.toml"))?.replace("'../../../", &root);
    fs::write(folder.join("Cargo.toml"), manifest)?;

    let left_out = LeftOut::parse(
        &fs::read_to_string(adapter.join("left-out.txt"))?,
        suite.files,
    )?;
    for file in suite.files {
        let path = tests.join(format!("{file}.rs"));
        let source = left_out.remove_from(file, &fs::read_to_string(&path)?)?;
        // What only the missing tests used is now unused. This keeps the lines' numbers.
        fs::write(path, format!("#![allow(warnings)] {source}"))?;
    }
    Ok(left_out)
}

/// The name and path of each test program in cargo's `messages`.
fn programs(messages: &str) -> Result<Vec<(String, PathBuf)>> {
    let mut programs = Vec::new();
    for line in messages.lines() {
        let message: Value = serde_json::from_str(line)?;
        if let Some(path) = message["executable"].as_str() {
            programs.push((text(&message["target"]["name"]).to_owned(), path.into()));
        }
    }
    programs.sort();
    Ok(programs)
}

/// Returns what `program` printed, and what went wrong if anything did.
fn run_program(
    program: &Path,
    suite: &Suite,
    log: &Path,
) -> Result<(String, Option<&'static str>)> {
    let output = File::create(log)?;
    let mut child = Command::new(program)
        .arg(format!("--test-threads={}", suite.threads))
        .stdout(output.try_clone()?)
        .stderr(output)
        .spawn()?;
    let deadline = Instant::now() + PATIENCE;
    let status = loop {
        match child.try_wait()? {
            None if Instant::now() < deadline => thread::sleep(Duration::from_millis(20)),
            status => break status,
        }
    };
    if status.is_none() {
        child.kill()?;
        child.wait()?;
    }
    let report = String::from_utf8_lossy(&fs::read(log)?).into_owned();
    let problem = match status {
        None => Some("hangs"),
        Some(status) if !status.success() => Some("has a test that fails"),
        Some(_) if Tally::of(&report).passed == 0 => Some("ran no test"),
        Some(_) => None,
    };
    Ok((report, problem))
}
