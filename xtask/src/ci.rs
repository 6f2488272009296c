//! What CI runs before `semver`: `verify` with two of its steps made deeper, and one more.

use crate::steps::{self, Step};
use crate::workspace::Workspace;
use crate::{Result, loom, sanitize, verify};

/// Each checks all that the step of its name in `verify` does.
const DEEPER: &[Step] = &[
    ("tests-fenced", sanitize::fenced_tests),
    ("loom", |w| loom::run(w, &[])),
];

const MORE: &[Step] = &[("sanitized-stress", sanitize::brief_stress)];

pub fn run(workspace: &Workspace, only: &[String]) -> Result {
    let deepest = |step: &Step| *DEEPER.iter().find(|it| it.0 == step.0).unwrap_or(step);
    let steps = verify::STEPS
        .iter()
        .map(deepest)
        .chain(MORE.iter().copied());
    steps::run(workspace, &Vec::from_iter(steps), only)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_deeper_step_replaces_one() {
        for (name, _) in DEEPER {
            assert!(verify::STEPS.iter().any(|step| step.0 == *name), "{name}");
        }
    }
}
