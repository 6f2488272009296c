//! Compiles the crates for other platforms, and runs their tests wherever this machine can.

mod runner;
mod targets;

use std::path::PathBuf;
use std::process::Command;

use self::runner::Runner;
use self::targets::Target;
use crate::command::{self, Run};
use crate::layering::{LAYERS, PLUGIN};
use crate::workspace::Workspace;
use crate::{Result, steps, tools};

/// Any `args` after `--` go to `cargo test`, to choose among the tests.
pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let mut parts = args.splitn(2, |arg| arg == "--");
    let targets = targets::choose(parts.next().unwrap_or_default())?;
    let selection = parts.next();

    // Every missing tool is named before the first long build.
    let mut missing = Vec::from_iter(
        tools::std_source(workspace)
            .err()
            .map(|error| error.to_string()),
    );
    let mut jobs = Vec::new();
    for target in targets {
        let runner = target
            .host
            .as_ref()
            .map(|host| Runner::new(workspace, host, &dir(workspace)));
        match runner.transpose() {
            Ok(runner) => jobs.push(Job {
                workspace,
                target,
                runner,
            }),
            Err(error) => missing.push(error.to_string()),
        }
    }
    missing.dedup();
    steps::refuse(&missing)?;
    steps::run_each(
        jobs.iter()
            .map(|job| (job.title(), move || job.run(selection)))
            .collect(),
    )
}

fn dir(workspace: &Workspace) -> PathBuf {
    workspace.target.join("cross")
}

struct Job<'a> {
    workspace: &'a Workspace,
    target: &'a Target,
    runner: Option<Runner>,
}

impl Job<'_> {
    fn title(&self) -> String {
        let how = self
            .runner
            .as_ref()
            .map_or("only compiled", |runner| runner.how);
        format!("{}: {how}", self.target.triple)
    }

    fn run(&self, selection: Option<&[String]>) -> Result {
        let Some(runner) = &self.runner else {
            // That lint fires on `const` thread-locals too, where a target has no native storage.
            let lints = [
                "--",
                "-Dwarnings",
                "-Aclippy::missing_const_for_thread_local",
            ];
            self.cargo("clippy --lib --all-features")?
                .args(lints)
                .run()?;
            // The tests' own use of the system is all in the lowest crate.
            return match self.has_threads() {
                true => self.cargo("check --package aqs-park --tests")?.run(),
                false => Ok(()),
            };
        };
        if let Some(selection) = selection {
            return self.cargo("test")?.args(selection).run();
        }
        self.cargo("build --lib --all-features")?.run()?;
        let packages = LAYERS
            .iter()
            .chain([&PLUGIN])
            .flat_map(|name| ["--package", name]);
        self.cargo("build --lib --examples")?
            .args(packages.clone())
            .run()?;
        let mut tests = self.cargo("test --tests --no-fail-fast")?;
        tests
            .args(packages)
            .arg("--")
            .args(runner.test_args())
            .run()
    }

    fn has_threads(&self) -> bool {
        !self.target.triple.starts_with("wasm")
    }

    fn cargo(&self, args: &str) -> Result<Command> {
        let mut cargo = command::cargo(args);
        cargo
            .arg("--locked")
            .env("CARGO_TARGET_DIR", dir(self.workspace))
            // Either would replace the runner's flags.
            .env_remove("RUSTFLAGS")
            .env_remove("CARGO_ENCODED_RUSTFLAGS");
        let crates = if self.has_threads() {
            "std"
        } else {
            "std,panic_abort"
        };
        tools::build_std(&mut cargo, self.workspace, self.target.triple, crates)?;
        if let Some(runner) = &self.runner {
            runner.configure(&mut cargo, self.target.triple);
        }
        Ok(cargo)
    }
}
