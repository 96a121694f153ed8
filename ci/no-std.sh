#!/usr/bin/env bash
# Links the three core crates into a program with a panic handler of its own, which fails to build
# if anything pulls in std.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
make_work_folder

step "no_std with alloc"
mkdir "$work/src"
cp Cargo.lock "$work"
cat >"$work/Cargo.toml" <<TOML
[package]
name = "no-std-user"
edition = "2024"

[lib]
crate-type = ["staticlib"]

[dependencies]
ring-codec = { path = "$root/crates/ring-codec" }

[profile.dev]
panic = "abort"
debug = false
TOML
cat >"$work/src/lib.rs" <<'RUST'
#![no_std]
use core::alloc::{GlobalAlloc, Layout};

struct NoMemory;

unsafe impl GlobalAlloc for NoMemory {
    unsafe fn alloc(&self, _: Layout) -> *mut u8 {
        core::ptr::null_mut()
    }
    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

#[global_allocator]
static ALLOCATOR: NoMemory = NoMemory;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[unsafe(no_mangle)]
pub extern "C" fn can_split() -> bool {
    ring_codec::Codec::new(4, 2).and_then(|codec| codec.split(b"text")).is_ok()
}
RUST
cargo build --manifest-path "$work/Cargo.toml" --target-dir target/no-std
