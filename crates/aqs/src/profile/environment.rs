//! `AQS_PROFILE`: starting before `main`, and writing at exit.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::sync::OnceLock;
use std::{env, process};

use park::internal::{contain, profile as system};

use super::report::Profile;
use super::{clock, record, table};

struct Request {
    name: OsString,
    /// The current directory at the start, which the program may leave.
    folder: PathBuf,
    process: u32,
}

static REQUEST: OnceLock<Request> = OnceLock::new();

/// The first wait would be too late to read the environment: it may be inside the allocator.
#[used]
#[cfg_attr(
    all(unix, not(target_vendor = "apple"), not(miri)),
    unsafe(link_section = ".init_array")
)]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs")
)]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
static ON_LOAD: extern "C" fn() = on_load;

extern "C" fn on_load() {
    let name = env::var_os("AQS_PROFILE").filter(|name| !name.is_empty());
    if let Some(name) = name.filter(|_| system::may_trust_environment()) {
        REQUEST.get_or_init(|| Request {
            name,
            folder: path::absolute(".").unwrap_or_default(),
            process: process::id(),
        });
        system::at_exit(on_exit);
        record::start();
    }
}

extern "C" fn on_exit() {
    let Some(request) = REQUEST.get() else { return };
    let name = match request.name.to_str().filter(|name| name.contains("%p")) {
        Some(name) => name.replace("%p", &process::id().to_string()).into(),
        None if process::id() == request.process => request.name.clone(),
        // A forked child would overwrite its parent's file.
        None => return,
    };
    clock::stop();
    let path = request.folder.join(name);
    contain(|| {
        if let Err(error) = write(&path) {
            let path = path.display();
            let message = format!("aqs: cannot write the profile to {path}: {error}\n");
            // There is nobody left to tell if this fails too.
            let _ = io::stderr().write_all(message.as_bytes());
        }
    });
}

fn write(path: &Path) -> io::Result<()> {
    let mut file = File::create(path)?;
    let profile = Profile::new(table::read());
    match path.to_string_lossy() {
        name if name.ends_with(".pb.gz") => profile.write_pprof(file),
        name if name.ends_with(".pb") => file.write_all(&profile.protobuf()),
        name if name.ends_with(".folded") => profile.write_folded(file),
        _ => file.write_all(profile.to_string().as_bytes()),
    }
}
