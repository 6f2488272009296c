//! Runs a task's steps in order, showing progress and times and naming the one that fails.

use std::time::Instant;

use crate::Result;
use crate::workspace::Workspace;

pub type Step = (&'static str, fn(&Workspace) -> Result);

/// Runs the steps named in `only`, or all of them if it is empty.
pub fn run(workspace: &Workspace, steps: &[Step], only: &[String]) -> Result {
    let names: Vec<&str> = steps.iter().map(|step| step.0).collect();
    if let Some(unknown) = only.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no step `{unknown}`; try {}", names.join(", ")).into());
    }
    let chosen = |step: &&Step| only.is_empty() || only.iter().any(|name| name == step.0);
    let job = |&(name, step): &Step| (name.to_owned(), move || step(workspace));
    run_each(steps.iter().filter(chosen).map(job).collect())
}

/// Runs all the named `steps`.
pub fn run_each(steps: Vec<(String, impl Fn() -> Result)>) -> Result {
    let began = Instant::now();
    let mut summary = String::new();
    for (index, (name, step)) in steps.iter().enumerate() {
        eprintln!("==> [{}/{}] {name}", index + 1, steps.len());
        let start = Instant::now();
        let outcome = step();
        let seconds = start.elapsed().as_secs_f64();
        if let Err(error) = outcome {
            eprintln!("\n{summary}  FAILED {seconds:6.1} s  {name}");
            return Err(format!("step `{name}` failed: {error}").into());
        }
        eprintln!("    {name} passed in {seconds:.1} s");
        summary += &format!("  ok     {seconds:6.1} s  {name}\n");
    }
    let seconds = began.elapsed().as_secs_f64();
    eprintln!("\n{summary}  ok     {seconds:6.1} s  in all");
    Ok(())
}

/// Fails with a list of `problems`, if there are any.
pub fn refuse(problems: &[String]) -> Result {
    match problems {
        [] => Ok(()),
        _ => Err(format!("\n  {}", problems.join("\n  ")).into()),
    }
}
