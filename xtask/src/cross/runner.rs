//! Links and runs another platform's programs on this machine.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::targets::{Host, Tool};
use crate::builds::SLOWDOWN;
use crate::command::Run;
use crate::workspace::Workspace;
use crate::{Result, tools};

pub struct Runner {
    /// For the summary.
    pub how: &'static str,
    linker: PathBuf,
    flags: Vec<String>,
    /// The words that come before a program's path.
    launcher: Vec<String>,
    env: Vec<(&'static str, String)>,
}

/// qemu 7 fails an assertion of its own when the child of a threaded program starts a thread.
const UNDER_QEMU: &str = "tested under qemu, but for the tests that fork";

/// Wine 8 lacks the library that std gets its random numbers from.
const PROCESS_PRNG: &str = "\
char SystemFunction036(void *bytes, unsigned long count);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) {
    return SystemFunction036(bytes, count);
}
";

fn apt(package: &str) -> String {
    format!("apt-get install {package}")
}

fn find(workspace: &Workspace, (name, package): Tool) -> Result<PathBuf> {
    tools::program(workspace, name, &apt(package))
}

fn text(path: &Path) -> String {
    path.display().to_string()
}

impl Runner {
    /// Fails if a tool is missing. `dir` is for what the runner has to make.
    pub fn new(workspace: &Workspace, host: &Host, dir: &Path) -> Result<Self> {
        match *host {
            Host::Linux {
                linker,
                libc,
                qemu,
                loader,
            } => {
                let linker = find(workspace, linker)?;
                let lib = Path::new(libc.0)
                    .parent()
                    .filter(|_| Path::new(libc.0).exists());
                let lib = lib.ok_or_else(|| tools::missing(libc.0, &apt(libc.1)))?;
                Self::linux(linker, lib, loader, || find(workspace, qemu))
            }
            Host::Wine { linker, wine } => Self::wine(
                workspace,
                find(workspace, linker)?,
                &find(workspace, wine)?,
                dir,
            ),
        }
    }

    fn linux(
        linker: PathBuf,
        lib: &Path,
        loader: &str,
        qemu: impl Fn() -> Result<PathBuf>,
    ) -> Result<Self> {
        let loader = lib.join(loader);
        let flags = [("--dynamic-linker", &*loader), ("-rpath", lib)]
            .map(|(option, path)| format!("-Clink-arg=-Wl,{option},{}", text(path)));
        let direct = Command::new(&loader).arg("--version").output();
        let (how, launcher, env) = match direct {
            Ok(output) if output.status.success() => ("tested", vec![], vec![]),
            _ => {
                let qemu = text(&qemu()?);
                // Some tests start programs of their own.
                let env = vec![
                    ("AQS_TEST_EMULATOR", qemu.clone()),
                    (SLOWDOWN.0, SLOWDOWN.1.into()),
                ];
                (UNDER_QEMU, vec![qemu], env)
            }
        };
        Ok(Self {
            how,
            linker,
            flags: flags.into(),
            launcher,
            env,
        })
    }

    fn wine(workspace: &Workspace, linker: PathBuf, wine: &Path, dir: &Path) -> Result<Self> {
        let dir = dir.join("wine");
        fs::create_dir_all(&dir)?;
        fs::write(dir.join("prng.c"), PROCESS_PRNG)?;
        let library = "-shared prng.c -ladvapi32 -o bcryptprimitives.dll";
        Command::new(&linker)
            .current_dir(&dir)
            .args(library.split(' '))
            .run()?;
        // The linker wants these two around every program, and cargo does not build them with std.
        for object in ["rsbegin", "rsend"] {
            Command::new("rustc")
                .env("RUSTC_BOOTSTRAP", "1")
                .args([
                    "--target=x86_64-pc-windows-gnu",
                    "--emit=obj",
                    "--cap-lints=allow",
                    "--out-dir",
                ])
                .arg(&dir)
                .arg(tools::std_source(workspace)?.join(format!("rtstartup/{object}.rs")))
                .run()?;
        }
        Ok(Self {
            how: "tested under Wine",
            linker,
            flags: vec![format!("-Lnative={}", text(&dir))],
            launcher: vec![text(wine)],
            env: vec![
                ("WINEPREFIX", text(&dir.join("prefix"))),
                ("WINEPATH", text(&dir)),
                ("WINEDEBUG", "-all".into()),
            ],
        })
    }

    /// Arguments for the test programs.
    pub fn test_args(&self) -> &'static [&'static str] {
        match self.how {
            UNDER_QEMU => &["--skip", "fork::"],
            _ => &[],
        }
    }

    /// Has `cargo` link and run the programs of `triple`.
    pub fn configure(&self, cargo: &mut Command, triple: &str) {
        let mut set = |key: &str, value: String| {
            cargo.args(["--config", &format!("target.{triple}.{key} = {value}")]);
        };
        set("linker", format!("{:?}", text(&self.linker)));
        set("rustflags", format!("{:?}", self.flags));
        if !self.launcher.is_empty() {
            set("runner", format!("{:?}", self.launcher));
        }
        cargo.envs(self.env.iter().cloned());
    }
}
