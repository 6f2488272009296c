//! Turns addresses into names, and tells the caller's frames from ours.

use std::ffi::c_void;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, fs, ptr};

use park::internal::fork::{Repair, repairing};

/// One call. An address stands for several if functions were inlined at it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Frame {
    /// The function, or failing that the file of code and the offset in it.
    pub(super) name: String,
    pub(super) source: Option<(String, u32)>,
    /// The address of the call, for a frame whose function is not known.
    pub(super) unknown: Option<usize>,
}

/// Whose code a frame is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Author {
    Us,
    Std,
    Caller,
}

impl Frame {
    pub(super) fn author(&self) -> Author {
        const OURS: [&str; 5] = ["park", "aqs", "locks", "condvar", "concurrent"];
        const BESIDE_US: [&str; 3] = ["backtrace", "lock_api", "parking_lot"];
        const STD: [&str; 3] = ["core", "alloc", "std"];

        // An inlined function may have a bare name, so its file tells more.
        if let Some((file, _)) = &self.source {
            let file = file.replace('\\', "/");
            let root = file.rsplit_once("/src/").map_or("", |(root, _)| root);
            let (parent, folder) = root.rsplit_once('/').unwrap_or(("", root));
            let is_in = |name: &str| parent.rsplit('/').next() == Some(name);
            // A package's folder has its version, unless it has been vendored.
            let package = match folder.rsplit_once('-') {
                Some((package, version)) if version.contains('.') => package,
                _ if is_in("vendor") => folder,
                _ => "",
            };
            if file.starts_with("/rustc/") || (is_in("library") && STD.contains(&folder)) {
                return Author::Std;
            } else if (is_in("crates") && OURS.contains(&folder))
                || OURS.contains(&package.trim_start_matches("aqs-"))
                || BESIDE_US.contains(&package)
            {
                return Author::Us;
            }
            return Author::Caller;
        }
        // `<T as Trait>::method` is the trait's if `T` has no path.
        let path = self.name.split_once("::").map_or("", |(path, _)| path);
        match path.rsplit(['<', '&', ' ', '(', '[']).next() {
            Some(name) if OURS.contains(&name) || BESIDE_US.contains(&name) => Author::Us,
            Some(name) if STD.contains(&name) => Author::Std,
            _ if self.name.starts_with("__rust") => Author::Std,
            _ => Author::Caller,
        }
    }

    /// Whether std calls the thread's own code from here.
    pub(super) fn starts_thread(&self) -> bool {
        self.name.contains("__rust_begin_short_backtrace")
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            Some((file, line)) => write!(f, "{} ({file}:{line})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// `backtrace` looks names up under a lock, which a child that is forked meanwhile can never take.
struct Resolver {
    lost: AtomicBool,
}

static RESOLVER: Resolver = Resolver {
    lost: AtomicBool::new(false),
};

impl Repair for Resolver {
    unsafe fn repair(&self) {
        self.lost.store(true, Relaxed);
    }
}

/// Whether a fork has left this process unable to look names up.
pub(super) fn is_lost() -> bool {
    RESOLVER.lost.load(Relaxed)
}

fn resolve(address: usize, found: impl FnMut(&backtrace::Symbol)) {
    if !is_lost() && cfg!(not(aqs_loom)) {
        let address = ptr::without_provenance_mut::<c_void>(address);
        repairing(&RESOLVER, || backtrace::resolve(address, found));
    }
}

/// Has `backtrace` list the loaded libraries, which it does once. It allocates under the loader's
/// lock for that, and some unwinders take that lock, perhaps in a thread that holds the allocator's.
pub(super) fn prepare() {
    resolve(0, |_| {});
}

/// The frames at a return address, innermost first.
pub(super) fn frames(address: usize, mappings: &[Mapping]) -> Vec<Frame> {
    let mut frames = Vec::new();
    resolve(address, |symbol| {
        let file = symbol.filename().map(|file| file.display().to_string());
        frames.extend(symbol.name().map(|name| Frame {
            name: format!("{name:#}"),
            source: file.zip(symbol.lineno()),
            unknown: None,
        }));
    });
    if frames.is_empty() {
        let call = address - 1;
        let name = match mappings.iter().find(|mapping| mapping.contains(call)) {
            Some(mapping) => format!("{}+{:#x}", mapping.file_name(), call - mapping.base),
            None => format!("{call:#x}"),
        };
        frames.push(Frame {
            name,
            source: None,
            unknown: Some(call),
        });
    }
    frames
}

/// A range of memory that holds code from a file.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Mapping {
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) offset: usize,
    pub(super) path: String,
    /// Where the file's first byte is.
    base: usize,
}

impl Mapping {
    /// Those of this process, where the system lists them.
    pub(super) fn all() -> Vec<Self> {
        let list = fs::read("/proc/self/maps").unwrap_or_default();
        let hex = |digits| usize::from_str_radix(digits, 16).ok();
        let mut base = 0;
        let list = String::from_utf8_lossy(&list);
        let parse = |line| {
            let mut fields = str::splitn(line, 6, ' ');
            let (start, end) = fields.next()?.split_once('-')?;
            let is_code = fields.next()?.contains('x');
            let (start, end, offset) = (hex(start)?, hex(end)?, hex(fields.next()?)?);
            let path = fields.last()?.trim_start().to_owned();
            if offset == 0 {
                base = start;
            }
            (is_code && path.starts_with('/')).then_some(Self {
                start,
                end,
                offset,
                path,
                base,
            })
        };
        list.lines().filter_map(parse).collect()
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        (self.start..self.end).contains(&address)
    }

    fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::Author::{Caller, Std, Us};
    use super::*;

    fn author(name: &str, file: Option<&str>) -> Author {
        let frame = Frame {
            name: name.to_owned(),
            source: file.map(|file| (file.to_owned(), 1)),
            unknown: None,
        };
        frame.author()
    }

    #[test]
    fn a_frame_with_no_file_is_told_by_its_crate() {
        for (name, expected) in [
            ("aqs::queue::Queue::push", Us),
            ("<lock_api::Guard<app::T> as core::ops::Drop>::drop", Us),
            ("core::ptr::drop_in_place<app::Cache>", Std),
            ("<&T as core::fmt::Debug>::fmt", Std),
            ("<app::Cache as core::ops::Drop>::drop", Caller),
            ("__rust_try", Std),
            ("app::locks::take", Caller),
            ("parking::run", Caller),
            ("app+0x1234", Caller),
        ] {
            assert_eq!(author(name, None), expected, "{name}");
        }
    }

    #[test]
    fn a_frame_with_a_file_is_told_by_that() {
        for (file, expected) in [
            ("/src/index/aqs-0.2.0/src/queue.rs", Us),
            ("/src/index/aqs-locks-0.2.0/src/mutex/raw.rs", Us),
            ("/src/index/lock_api-0.5.0/src/mutex.rs", Us),
            (r"C:\aqs\crates\locks\src\lib.rs", Us),
            ("/aqs/crates/compat/parking_lot-0.12/src/lib.rs", Us),
            ("/home/app/vendor/aqs-locks/src/lib.rs", Us),
            ("/rustc/59807616/library/core/src/ptr/mod.rs", Std),
            ("/lib/rustlib/src/rust/library/std/src/rt.rs", Std),
            ("/aqs/crates/locks/tests/main.rs", Caller),
            ("/home/app/src/locks/mod.rs", Caller),
            ("/home/park-app/src/main.rs", Caller),
            ("/home/locks/src/main.rs", Caller),
        ] {
            assert_eq!(author("lock<T>", Some(file)), expected, "{file}");
        }
    }
}
