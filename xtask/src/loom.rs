//! Runs the loom models: every test target whose name starts with `loom`.

use std::process::Command;

use crate::Result;
use crate::builds::Build;
use crate::command::Run;
use crate::workspace::Workspace;

fn models(workspace: &Workspace) -> Result<Command> {
    Build::Loom.cargo(workspace, "test --test loom* --")
}

/// Explores every model, but the large ones with fewer preemptions than they ask for.
pub fn quick(workspace: &Workspace) -> Result {
    models(workspace)?.env("AQS_LOOM_QUICK", "1").run()
}

/// `args` go to the test binaries, so they may be filters or options such as `--nocapture`.
pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    models(workspace)?.args(args).run()
}
