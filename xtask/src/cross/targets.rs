//! The other platforms, and what each needs to run its programs here.

pub struct Target {
    pub name: &'static str,
    pub triple: &'static str,
    /// `None` if it can only be compiled.
    pub host: Option<Host>,
}

/// A program or a file, and the Debian package that has it.
pub type Tool = (&'static str, &'static str);

pub enum Host {
    Linux {
        linker: Tool,
        /// The C library's start-up code, in the `lib` folder of the target's root.
        libc: Tool,
        qemu: Tool,
        /// The dynamic loader in that folder. If this machine can run it, it needs no emulator.
        loader: &'static str,
    },
    Wine {
        linker: Tool,
        wine: Tool,
    },
}

const fn compiled(name: &'static str, triple: &'static str) -> Target {
    Target {
        name,
        triple,
        host: None,
    }
}

pub const TARGETS: &[Target] = &[
    compiled("armv7", "armv7-unknown-linux-gnueabihf"),
    compiled("macos", "aarch64-apple-darwin"),
    compiled("android", "aarch64-linux-android"),
    compiled("freebsd", "x86_64-unknown-freebsd"),
    compiled("msvc", "x86_64-pc-windows-msvc"),
    compiled("wasm32", "wasm32-unknown-unknown"),
    Target {
        name: "i686",
        triple: "i686-unknown-linux-gnu",
        host: Some(Host::Linux {
            linker: ("i686-linux-gnu-gcc", "gcc-i686-linux-gnu"),
            libc: ("/usr/i686-linux-gnu/lib/crt1.o", "libc6-dev-i386-cross"),
            qemu: ("qemu-i386", "qemu-user"),
            loader: "ld-linux.so.2",
        }),
    },
    Target {
        name: "aarch64",
        triple: "aarch64-unknown-linux-gnu",
        host: Some(Host::Linux {
            linker: ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"),
            libc: ("/usr/aarch64-linux-gnu/lib/crt1.o", "libc6-dev-arm64-cross"),
            qemu: ("qemu-aarch64", "qemu-user"),
            loader: "ld-linux-aarch64.so.1",
        }),
    },
    Target {
        name: "windows",
        triple: "x86_64-pc-windows-gnu",
        host: Some(Host::Wine {
            linker: ("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64"),
            wine: ("wine", "wine wine64"),
        }),
    },
];

/// The targets that `names` picks, each by its name or its triple, or all of them if it is empty.
pub fn choose(names: &[String]) -> Result<Vec<&'static Target>, String> {
    if names.is_empty() {
        return Ok(TARGETS.iter().collect());
    }
    let find = |name: &String| {
        let found = TARGETS
            .iter()
            .find(|target| [target.name, target.triple].contains(&name.as_str()));
        found.ok_or_else(|| {
            let known = Vec::from_iter(TARGETS.iter().map(|target| target.name));
            format!("there is no target `{name}`; try {}", known.join(", "))
        })
    };
    names.iter().map(find).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_chosen_by_name_or_triple_and_an_unknown_one_is_refused() {
        let chosen = choose(&["windows", "aarch64-apple-darwin"].map(String::from)).unwrap();
        assert!(
            chosen
                .iter()
                .map(|target| target.name)
                .eq(["windows", "macos"])
        );
        assert_eq!(choose(&[]).unwrap().len(), TARGETS.len());
        assert!(choose(&["vax".into()]).is_err_and(|error| error.contains("`vax`; try armv7")));
    }

    #[test]
    fn the_manual_and_the_script_install_every_package() {
        let texts = [
            include_str!("../../../docs/testing.md"),
            include_str!("../../../.ci/cross"),
        ];
        for host in TARGETS.iter().filter_map(|target| target.host.as_ref()) {
            let tools = match *host {
                Host::Linux {
                    linker, libc, qemu, ..
                } => vec![linker, libc, qemu],
                Host::Wine { linker, wine } => vec![linker, wine],
            };
            for (_, package) in tools {
                assert!(texts.iter().all(|text| text.contains(package)), "{package}");
            }
        }
    }
}
