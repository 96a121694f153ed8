//! Gives the shared library its soname, or under MSVC a debug file of its own.

fn main() {
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("FAMILY") == "unix" && target("VENDOR") != "apple" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libringcodec.so.1");
    }
    // The tool is called ringcodec too, and would write the same `.pdb`.
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
    if let Some(profile) = out.ancestors().nth(3).filter(|_| target("ENV") == "msvc") {
        println!(
            "cargo::rustc-cdylib-link-arg=/PDB:{}",
            profile.join("libringcodec.pdb").display()
        );
    }
}
