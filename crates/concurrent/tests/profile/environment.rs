//! `AQS_PROFILE`, on a program that never names the profile.

use std::path::{Path, PathBuf};
use std::{env, fs, process};

use crate::*;

/// That program. In a run of the tests it checks nothing.
#[test]
#[ignore = "the other tests run it"]
fn program() {
    let _dog = support::watchdog();
    planted_holder();
    env::set_current_dir("..").unwrap();
}

/// An empty folder for the calling test.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let path = env::temp_dir().join(format!("aqs-profile-{}-{name}", process::id()));
        fs::create_dir(&path).unwrap();
        Self(path)
    }

    /// Runs the test called `test` here, and returns what it wrote on stderr.
    fn run(&self, binary: &Path, test: &str, file: &str) -> String {
        let mut command = support::command(binary);
        command
            .args([test, "--exact", "--ignored"])
            .env("AQS_PROFILE", file);
        if test.contains("fork") {
            // What the threads that vanish in a fork had allocated would pass for leaked.
            command.env("LSAN_OPTIONS", "detect_leaks=0");
        }
        let output = command.current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    fn profile(&self, file: &str) -> Vec<u8> {
        self.run(&env::current_exe().unwrap(), "environment::program", file);
        fs::read(self.0.join(file)).unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}

#[test]
fn the_files_name_chooses_the_format() {
    let folder = Folder::new("formats");
    let text = |file| String::from_utf8_lossy(&folder.profile(file)).into_owned();
    assert!(time_in(&text("a.folded"), "holding", &["planted_holder"]) >= SHORT);
    assert!(text("a.txt").starts_with("Contention profile: "));
    // The first field of a profile is its sample types.
    let plain = text("a.pb");
    assert!(plain.starts_with('\x0a') && plain.contains("planted_holder"));
    assert!(folder.profile("a.pb.gz").starts_with(&[0x1f, 0x8b]));
}

#[test]
fn a_file_that_cannot_be_written_costs_one_message_with_its_path() {
    let (folder, binary) = (Folder::new("unwritable"), env::current_exe().unwrap());
    let full = cfg!(target_os = "linux").then_some("/dev/full");
    for file in ["missing/profile.txt"].into_iter().chain(full) {
        let errors = folder.run(&binary, "environment::program", file);
        let ours = Vec::from_iter(errors.lines().filter(|line| line.starts_with("aqs: ")));
        assert!(
            matches!(ours[..], [line] if line.contains(file)),
            "{errors}"
        );
    }
}

#[test]
fn an_empty_name_writes_nothing() {
    let folder = Folder::new("empty");
    let errors = folder.run(&env::current_exe().unwrap(), "environment::program", "");
    assert!(!errors.contains("aqs: ") && folder.0.read_dir().unwrap().count() == 0);
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn a_stripped_program_gives_addresses_and_says_why() {
    let folder = Folder::new("stripped");
    let bare = folder.0.join("bare");
    let mut strip = process::Command::new("strip");
    strip.arg(env::current_exe().unwrap()).arg("-o").arg(&bare);
    assert!(strip.status().expect("binutils is installed").success());
    folder.run(&bare, "environment::program", "table");
    let table = fs::read_to_string(folder.0.join("table")).unwrap();
    assert!(
        table.contains("no symbols") && table.contains(" bare+0x"),
        "{table}"
    );
}

#[cfg(target_os = "linux")]
mod fork {
    use super::*;

    /// The child contends, and the parent leaves without its exit hooks.
    #[test]
    #[ignore = "the next test runs it"]
    fn program() {
        let _dog = support::watchdog();
        hazards::fork::in_child(|| {
            planted_holder();
            process::exit(0);
        });
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(0) };
    }

    #[test]
    fn a_child_writes_only_a_file_of_its_own() {
        let (folder, binary) = (Folder::new("fork"), env::current_exe().unwrap());
        for file in ["shared.folded", "%p.folded"] {
            folder.run(&binary, "environment::fork::program", file);
        }
        let files = Vec::from_iter(folder.0.read_dir().unwrap().map(|it| it.unwrap().path()));
        let [file] = &files[..] else {
            panic!("{files:?}")
        };
        assert!(
            file.file_stem()
                .unwrap()
                .to_str()
                .unwrap()
                .parse::<u32>()
                .is_ok()
        );
        assert!(fs::read_to_string(file).unwrap().contains("planted_holder"));
    }
}
