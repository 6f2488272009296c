//! Builds and runs a small program, from `xtask/programs`, that depends on one crate alone.

use std::fs;

use crate::command::{Run, cargo};
use crate::workspace::Workspace;
use crate::{Result, layering, steps};

/// Tries the crate `name`. `source` is what follows `name = ` in the program's manifest.
pub fn try_crate(workspace: &Workspace, name: &str, route: &str, source: &str) -> Result {
    let program = format!("{name}-from-{route}");
    let dir = super::scratch().join(&program);
    fs::create_dir_all(dir.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"{program}\"\nedition = \"2024\"\n\n\
         [workspace]\n\n[dependencies]\n{name} = {source}"
    );
    fs::write(dir.join("Cargo.toml"), manifest)?;
    let main = workspace.root.join(format!("xtask/programs/{name}.rs"));
    fs::copy(main, dir.join("src/main.rs"))?;

    eprintln!("    {program}");
    cargo("run --quiet")
        .current_dir(&dir)
        .env("CARGO_TARGET_DIR", workspace.target.join("package-users"))
        .run()?;
    steps::refuse(&unwanted(
        name,
        &fs::read_to_string(dir.join("Cargo.lock"))?,
    ))
}

/// What a user of `name` must not find in their lock file, which covers every platform and `cfg`.
fn unwanted(name: &str, lock_file: &str) -> Vec<String> {
    let entries = lock_file.split("[[package]]").skip(1);
    entries
        .filter_map(|entry| {
            entry
                .trim_start()
                .strip_prefix("name = \"")?
                .split('"')
                .next()
        })
        .filter(|&other| other != name)
        .filter(|&other| other == "loom" || layering::objection(name, other).is_some())
        .map(|other| format!("depending on {name} pulls in {other}"))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lock_file(packages: &[&str]) -> String {
        let entry = |name| format!("[[package]]\nname = \"{name}\"\nversion = \"1.0.0\"\n\n");
        packages.iter().map(entry).collect()
    }

    #[test]
    fn lower_layers_and_libraries_are_welcome() {
        let lock_file = lock_file(&["aqs", "aqs-from-git", "aqs-park", "libc"]);
        assert!(unwanted("aqs", &lock_file).is_empty());
    }

    #[test]
    fn higher_layers_loom_and_criterion_are_refused() {
        for other in ["aqs-locks", "loom", "criterion"] {
            assert_eq!(
                unwanted("aqs", &lock_file(&["aqs", other])),
                [format!("depending on aqs pulls in {other}")]
            );
        }
    }
}
