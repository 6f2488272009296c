//! Runs the torture program in `xtask/stress`, in each build that changes how threads wait.

use std::hash::{BuildHasher, RandomState};

use crate::Result;
use crate::builds::Build::{self, Fenced, Plain, Portable};
use crate::command::Run;
use crate::layering::STRESS;
use crate::workspace::Workspace;

/// A build, and cargo's further arguments.
type Variant = (Build, &'static str);

struct Plan {
    /// The time for all variants together, not counting their compilation.
    seconds: f64,
    seed: u64,
    scenarios: Vec<String>,
}

impl Plan {
    fn lasting(seconds: f64) -> Self {
        Self {
            seconds,
            seed: RandomState::new().hash_one(()),
            scenarios: Vec::new(),
        }
    }

    fn parse(args: &[String]) -> Result<Self> {
        let (mut plan, mut args) = (Self::lasting(60.0), args.iter());
        while let Some(arg) = args.next() {
            let mut number = || -> Result<u64> {
                let number = args.next().and_then(|value| value.parse().ok());
                Ok(number.ok_or(format!("`{arg}` needs a whole number"))?)
            };
            match arg.as_str() {
                "--seconds" => plan.seconds = number()? as f64,
                "--seed" => plan.seed = number()?,
                _ if arg.starts_with('-') => return Err(format!("unknown option `{arg}`").into()),
                _ => plan.scenarios.push(arg.clone()),
            }
        }
        Ok(plan)
    }

    fn run(&self, workspace: &Workspace, variants: &[Variant]) -> Result {
        let (seconds, seed) = (self.seconds / variants.len() as f64, self.seed);
        for (build, extra) in variants {
            eprintln!("{build:?} build for {seconds:.1} s {extra}");
            let args = format!("run --quiet --package {STRESS} {extra} -- {seconds} {seed}");
            build.cargo(workspace, &args)?.args(&self.scenarios).run()?;
        }
        Ok(())
    }
}

/// The `diagnostics` feature gives the best dump of a hang, but changes the timing too much to be
/// the only build.
pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let variants = [
        (Plain, "--profile stress"),
        (Fenced, "--profile stress"),
        (Fenced, "--profile stress --features diagnostics"),
    ];
    Plan::parse(args)?.run(workspace, &variants)
}

/// The short run of `verify`, unoptimised to spare it the compilation.
pub fn brief(workspace: &Workspace) -> Result {
    let variants = [(Plain, ""), (Fenced, ""), (Portable, "")];
    Plan::lasting(9.0).run(workspace, &variants)
}

pub fn sanitized(
    workspace: &Workspace,
    build: Build,
    profile: &'static str,
    seconds: f64,
) -> Result {
    Plan::lasting(seconds).run(workspace, &[(build, profile)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Plan> {
        Plan::parse(&Vec::from_iter(line.split(' ').map(String::from)))
    }

    #[test]
    fn options_and_scenarios_come_in_any_order() {
        let plan = parse("--seed 7 pool --seconds 3").unwrap();
        assert_eq!((plan.seconds, plan.seed), (3.0, 7));
        assert_eq!(plan.scenarios, ["pool"]);
    }

    #[test]
    fn a_bad_option_is_refused_by_name() {
        for line in ["--seconds", "--seconds -1", "--seed x", "--minutes 1"] {
            let error = parse(line).err().unwrap().to_string();
            assert!(error.contains(line.split(' ').next().unwrap()), "{error}");
        }
    }
}
