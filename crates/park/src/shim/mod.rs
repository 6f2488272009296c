//! The one place where loom replaces std, under `--cfg aqs_loom`.
//!
//! Both sides have `const` constructors, so the shipped locks go under loom unchanged.

cfg_select! {
    aqs_loom => {
        mod atomic;
        pub(crate) mod model;
        mod modelled;
        pub use atomic::*;
        pub use modelled::*;
    }
    _ => {
        mod real;
        mod word;
        pub use real::*;
        pub use word::*;
    }
}
