//! A queued synchronizer: write your own blocking primitive in safe code.
