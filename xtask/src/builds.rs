//! The configurations that the crates are built in.

use std::env;
use std::process::Command;

use crate::command::{self, Run};
use crate::workspace::Workspace;
use crate::{Result, tools, wrapper};

#[derive(Clone, Copy, Debug)]
pub enum Build {
    Plain,
    /// A fence in every release, and no timer that could hide a lost wake-up.
    Fenced,
    /// Parking on std instead of the futex.
    Portable,
    /// Our own loom models.
    Loom,
    /// A user's `--cfg loom`, which reaches all their dependencies.
    UsersLoom,
    /// AddressSanitizer.
    Sanitized,
    /// The same, on the fenced build.
    SanitizedFenced,
    /// ThreadSanitizer, on the fenced build and a standard library that it can see into.
    RaceChecked,
}

impl Build {
    /// `cargo ARGS` in this configuration. Unless `args` selects packages, it covers `crates/`.
    pub fn cargo(self, workspace: &Workspace, args: &str) -> Result<Command> {
        let (subcommand, args) = args.split_once(' ').unwrap_or((args, ""));
        let mut cargo = command::cargo(subcommand);
        cargo.arg("--locked");
        let mut everywhere = |dir: &str, flags: &str| {
            let inherited = env::var("RUSTFLAGS").unwrap_or_default();
            cargo
                .env("CARGO_TARGET_DIR", workspace.target.join(dir))
                .env("RUSTFLAGS", format!("{inherited} {flags}"))
                // It would win over `RUSTFLAGS`.
                .env_remove("CARGO_ENCODED_RUSTFLAGS");
        };
        match self {
            Self::Plain => {}
            Self::Fenced => {
                cargo.env(WRAPPER, wrapper::install(workspace, "aqs_fenced")?);
            }
            Self::Portable => {
                cargo.env(WRAPPER, wrapper::install(workspace, "aqs_portable")?);
            }
            Self::Loom => {
                everywhere("loom", "--cfg aqs_loom");
                let features = "aqs-park/loom,aqs-concurrent/stream";
                cargo.args(["--profile", "loom", "--features", features]);
            }
            Self::UsersLoom => everywhere("users-loom", "--cfg loom"),
            Self::Sanitized | Self::SanitizedFenced => {
                everywhere("sanitize", SANITIZER);
                // Naming the target keeps the sanitizer out of build scripts and macros.
                cargo.args(["--target", &host()?]).envs(sanitizer_env());
                cargo.env(SLOWDOWN.0, SLOWDOWN.1);
                if let Self::SanitizedFenced = self {
                    cargo.env(WRAPPER, wrapper::install(workspace, "aqs_fenced")?);
                }
            }
            Self::RaceChecked => {
                everywhere("race-checked", "-Zsanitizer=thread --cfg aqs_fenced");
                tools::build_std(&mut cargo, workspace, &host()?, "std")?;
                let inherited = env::var("TSAN_OPTIONS").unwrap_or_default();
                cargo.env("TSAN_OPTIONS", format!("{RACE_OPTIONS}:{inherited}"));
                cargo.env(SLOWDOWN.0, SLOWDOWN.1);
            }
        }
        cargo.args(args.split_whitespace());
        Ok(cargo)
    }

    /// Runs [`Self::cargo`] and requires success.
    pub fn run(self, workspace: &Workspace, args: &str) -> Result {
        self.cargo(workspace, args)?.run()
    }
}

fn host() -> Result<String> {
    let host = Command::new("rustc").arg("--print=host-tuple").read()?;
    Ok(host.trim().to_owned())
}

/// Tests ask for impossible capacities, start threads in a forked child, and leave threads unjoined.
const RACE_OPTIONS: &str =
    "allocator_may_return_null=1:die_after_fork=0:report_thread_leaks=0:allow_addr2line=1";

/// Stretches the tests' watchdog, for code that runs about this many times slower.
pub const SLOWDOWN: (&str, &str) = ("AQS_TEST_SLOWDOWN", "10");

const WRAPPER: &str = "RUSTC_WORKSPACE_WRAPPER";

pub const SANITIZER: &str = "-Zsanitizer=address";

/// What lets the stable compiler take [`SANITIZER`], and the program catch a waiter's node being
/// used after its frame has returned. The caller's own `ASAN_OPTIONS` come last, and so win.
pub fn sanitizer_env() -> [(&'static str, String); 3] {
    let inherited = env::var("ASAN_OPTIONS").unwrap_or_default();
    // Tests ask for impossible capacities on purpose, and expect the allocator to say no.
    let options = "detect_stack_use_after_return=1:allocator_may_return_null=1:allow_addr2line=1";
    let leaks = concat!(env!("CARGO_MANIFEST_DIR"), "/leaks.txt");
    [
        ("RUSTC_BOOTSTRAP", "1".to_owned()),
        ("ASAN_OPTIONS", format!("{options}:{inherited}")),
        ("LSAN_OPTIONS", format!("suppressions='{leaks}'")),
    ]
}
