//! Making a descriptor non-blocking, and putting it back.
//!
//! The mode belongs to the open file, which all copies of a descriptor share, in this process and in
//! others. So a socket is non-blocking for as long as any wrapper has it, and a pipe or a terminal,
//! which a shell is likely to share, only for the moment of each attempt.

cfg_select! {
    unix => {
        mod unix;
        pub(super) use unix::Mode;
    }
    _ => {
        mod windows;
        pub(super) use windows::Mode;
    }
}
