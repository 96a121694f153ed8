//! Generates the kernels for the target's architecture.

use std::path::PathBuf;
use std::{env, fs};

use ring_gen::Target;
use ring_gen::print::{Objects, Sources};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!(
        "cargo::rerun-if-changed=build.rs\ncargo::rustc-check-cfg=cfg(kernels, values(\"x86\", \"neon\"))"
    );
    let setting = |name: &str| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    let has = |feature: &str| setting("FEATURE").split(',').any(|name| name == feature);
    let is_usual = setting("ENDIAN") == "little" && setting("POINTER_WIDTH") == "64";
    let (name, native): (_, &[Target]) = match &setting("ARCH")[..] {
        "x86_64" if is_usual && has("sse2") => ("x86", &[Target::Avx2, Target::Avx512]),
        "aarch64" if is_usual && has("neon") => ("neon", &[Target::Neon]),
        _ => ("", &[]),
    };
    if !native.is_empty() {
        println!("cargo::rustc-cfg=kernels={name:?}");
    }
    let objects = match (&setting("VENDOR")[..], &setting("OS")[..]) {
        ("apple", _) => Objects::MachO,
        (_, "windows" | "cygwin" | "uefi") => Objects::Coff,
        _ => Objects::Elf,
    };
    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let sources = Sources::new(&[native, &[Target::Portable]].concat(), objects);
    fs::write(folder.join("ops.rs"), sources.ops)?;
    for (target, text) in sources.kernels {
        fs::write(folder.join(target.name()).with_extension("rs"), text)?;
    }
    Ok(())
}
