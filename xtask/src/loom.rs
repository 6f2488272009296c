//! Runs the loom models: every test target whose name starts with `loom`.

use crate::Result;
use crate::builds::Build;
use crate::command::Run;
use crate::workspace::Workspace;

/// `args` go to the test binaries, so they may be filters or options such as `--nocapture`.
pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let mut test = Build::Loom.cargo(workspace, "test --test loom* --")?;
    test.args(args).run()
}
