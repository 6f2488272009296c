//! A user of `aqs` alone, which brings `park` with it.

fn main() {
    aqs::park::current().interrupt();
    assert!(aqs::park::interrupted());
}
