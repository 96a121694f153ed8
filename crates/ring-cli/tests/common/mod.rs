//! Runs the built tool in a folder of its own.
#![allow(dead_code, reason = "each test file uses some of this")]

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Instant;

pub const TOOL: &str = env!("CARGO_BIN_EXE_ringcodec");

pub struct Sandbox(tempfile::TempDir);

pub struct Ran {
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a random file `f`, cut into 10+4 shards in `s`.
    pub fn with_shards(len: usize) -> (Self, Vec<u8>) {
        let sandbox = Self::new();
        let file = sandbox.random_file("f", len, 1);
        sandbox.run(0, "encode f -o s");
        (sandbox, file)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn shard(&self, index: usize) -> PathBuf {
        self.path(format!("s/f.{index:03}.ring"))
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn random_file(&self, name: impl AsRef<Path>, len: usize, seed: u64) -> Vec<u8> {
        let mut bytes = vec![0; len];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        self.write(name, &bytes);
        bytes
    }

    pub fn edit_shard(&self, index: usize, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(self.shard(index));
        edit(&mut bytes);
        self.write(self.shard(index), bytes);
    }

    pub fn remove_shards(&self, indices: impl IntoIterator<Item = usize>) {
        indices.into_iter().for_each(|index| fs::remove_file(self.shard(index)).unwrap());
    }

    /// The files in a folder, hidden ones too.
    pub fn files(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.is_file()).map(|path| (path.clone(), self.read(path))).collect()
    }

    /// Waits for a running command to create so many files.
    pub fn await_files(&self, folder: &str, count: usize) {
        let start = Instant::now();
        while fs::read_dir(self.path(folder)).map_or(0, Iterator::count) < count {
            assert!(start.elapsed().as_secs() < 60, "too few files appeared");
            std::thread::yield_now();
        }
    }

    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(TOOL);
        command.args(arguments).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> Ran {
        expect(status, self.command(line.split(' ')).output().unwrap())
    }

    /// A shell line in which `$0` is the tool.
    #[track_caller]
    pub fn shell(&self, status: i32, line: &str) -> Ran {
        expect(
            status,
            Command::new("sh")
                .args(["-c", line, TOOL])
                .current_dir(self.0.path())
                .output()
                .unwrap(),
        )
    }

    #[track_caller]
    pub fn assert_decodes(&self, sources: &str, file: &[u8]) -> Ran {
        let ran = self.run(0, &format!("decode {sources} -o out"));
        assert!(self.read("out") == file);
        fs::remove_file(self.path("out")).unwrap();
        ran
    }
}

/// Whether faults can be injected. If not, it says that the test is skipped.
pub fn has_strace() -> bool {
    let status = Command::new("strace").args(["-o", "/dev/null", "true"]).status();
    let has = status.is_ok_and(|status| status.success());
    if !has {
        println!("skipped: this needs strace");
    }
    has
}

#[track_caller]
pub fn expect(status: i32, output: Output) -> Ran {
    let [out, err] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(status), "{out}{err}");
    Ran { out, err }
}
