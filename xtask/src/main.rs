//! The repository's tasks, run as `cargo xtask TASK`. Each is a module with a `run` function.

#![forbid(unsafe_code)]

mod bench;
mod builds;
mod ci;
mod command;
mod compat;
mod cross;
mod instructions;
mod layering;
mod loom;
mod package;
mod profile;
mod sanitize;
mod semver;
mod stand_ins;
mod steps;
mod stress;
mod tools;
mod verify;
mod workspace;
mod wrapper;

use std::env;
use std::process::ExitCode;

use workspace::Workspace;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Task {
    name: &'static str,
    arguments: &'static str,
    about: &'static str,
    run: fn(&Workspace, &[String]) -> Result,
}

const TASKS: &[Task] = &[
    Task {
        name: "verify",
        arguments: "[STEP...]",
        about: "The checks for every change, or the named steps",
        run: verify::run,
    },
    Task {
        name: "ci",
        arguments: "[STEP...]",
        about: "The same, with all of `loom` and the address sanitizer",
        run: ci::run,
    },
    Task {
        name: "loom",
        arguments: "[FILTER]",
        about: "The loom models",
        run: loom::run,
    },
    Task {
        name: "bench",
        arguments: "[FILTER] [--quick] [--thrice] [--recorded] [--save]",
        about: "Ratios to the peers; --save puts them in docs/",
        run: bench::run,
    },
    Task {
        name: "instructions",
        arguments: "[FILTER] [--profile] [--diagnostics]",
        about: "Instructions per uncontended call, ours and the leanest peer's",
        run: instructions::run,
    },
    Task {
        name: "profile",
        arguments: "[--save]",
        about: "Checks the contention profile's files with pprof and inferno",
        run: profile::run,
    },
    Task {
        name: "stress",
        arguments: "[--seconds N] [--seed S] [SCENARIO...]",
        about: "Tortures every blocking type, for a minute by default",
        run: stress::run,
    },
    Task {
        name: "sanitize",
        arguments: "[STEP...]",
        about: "The tests and the stress under the address and thread sanitizers",
        run: sanitize::run,
    },
    Task {
        name: "cross",
        arguments: "[TARGET...] [-- TEST-ARGS]",
        about: "Compiles for other platforms, and tests under qemu and Wine",
        run: cross::run,
    },
    Task {
        name: "compat",
        arguments: "[--real] [CRATE[:FILE]...]",
        about: "Runs the tests of parking_lot's users on our locks, and of our peers on our types",
        run: compat::run,
    },
    Task {
        name: "semver",
        arguments: "[STEP...]",
        about: "Fails on any break of a release's public API",
        run: semver::run,
    },
    Task {
        name: "package",
        arguments: "",
        about: "Packages the crates and tries each as a user; uploads nothing",
        run: package::run,
    },
];

fn main() -> ExitCode {
    wrapper::run_if_invoked()
        .unwrap_or_else(dispatch)
        .unwrap_or_else(|error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        })
}

fn dispatch() -> Result<ExitCode> {
    let args: Vec<String> = env::args().skip(1).collect();
    let help = args.iter().any(|arg| arg == "--help" || arg == "-h");
    match args.split_first() {
        Some((name, args)) if !help && name != "help" => {
            let task = TASKS.iter().find(|task| task.name == name);
            let task = task.ok_or_else(|| format!("there is no task `{name}`\n{}", usage()))?;
            (task.run)(&Workspace::load()?, args)?;
        }
        _ => println!("{}", usage()),
    }
    Ok(ExitCode::SUCCESS)
}

fn usage() -> String {
    let line = |task: &Task| format!("\n  {:<14}{:<52}{}", task.name, task.arguments, task.about);
    "usage: cargo xtask TASK".to_owned() + &TASKS.iter().map(line).collect::<String>()
}
