//! What the benchmark ran on.

use std::fs;
use std::process::Command;

use serde::{Deserialize, Serialize};

/// A description of a CPU.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cpu {
    /// The model, or else the architecture.
    pub name: String,
    /// The number of threads that can run at once.
    pub threads: usize,
    /// The sizes of the L1 data, L2 and L3 caches, where known.
    pub cache_bytes: [Option<usize>; 3],
    /// The instruction sets that matter to erasure coders.
    pub features: Vec<String>,
}

impl Cpu {
    /// This machine's CPU.
    pub fn detect() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let (brand, cache, features) = (arch::brand(), arch::cache, arch::features());
        let name = brand
            .or_else(linux_model)
            .or_else(|| macos_value("machdep.cpu.brand_string"))
            .unwrap_or_else(|| std::env::consts::ARCH.into());
        Self {
            name,
            threads,
            cache_bytes: [1, 2, 3].map(|level| {
                linux_cache(level).or_else(|| cache(level)).or_else(|| macos_cache(level))
            }),
            features,
        }
    }
}

fn linux_model() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let field =
        |name| Some(info.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim());
    let arm = || {
        Some(match (field("CPU implementer")?, field("CPU part")?) {
            ("0x41", "0xd0c") => "Arm Neoverse N1".into(),
            ("0x41", "0xd40") => "Arm Neoverse V1".into(),
            ("0x41", "0xd49") => "Arm Neoverse N2".into(),
            ("0x41", "0xd4f") => "Arm Neoverse V2".into(),
            (implementer, part) => format!("Arm implementer {implementer} part {part}"),
        })
    };
    field("model name").map(String::from).or_else(arm)
}

fn macos_value(name: &str) -> Option<String> {
    let output =
        cfg!(target_os = "macos").then(|| Command::new("sysctl").args(["-n", name]).output())?;
    Some(String::from_utf8(output.ok()?.stdout).ok()?.trim().to_owned())
        .filter(|text| !text.is_empty())
}

fn macos_cache(level: u8) -> Option<usize> {
    let name = ["hw.l1dcachesize", "hw.l2cachesize", "hw.l3cachesize"][usize::from(level) - 1];
    macos_value(name)?.parse().ok().filter(|&bytes| bytes > 0)
}

fn linux_cache(level: u8) -> Option<usize> {
    (0..8).find_map(|index| {
        let read = |name| {
            fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{index}/{name}"))
                .ok()
        };
        let kibibytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
        (read("level")?.trim().parse() == Ok(level) && read("type")?.trim() != "Instruction")
            .then_some(kibibytes << 10)
    })
}

#[cfg(target_arch = "x86_64")]
mod arch {
    use raw_cpuid::{CacheType, CpuId};

    pub(super) fn brand() -> Option<String> {
        let (brand, model) =
            (CpuId::new().get_processor_brand_string()?, CpuId::new().get_feature_info()?);
        Some(format!(
            "{} (family {}, model {})",
            brand.as_str().trim(),
            model.family_id(),
            model.model_id()
        ))
    }

    pub(super) fn cache(level: u8) -> Option<usize> {
        let mut caches = CpuId::new().get_cache_parameters()?;
        let cache = caches
            .find(|cache| cache.level() == level && cache.cache_type() != CacheType::Instruction)?;
        Some(
            cache.associativity()
                * cache.physical_line_partitions()
                * cache.coherency_line_size()
                * cache.sets(),
        )
    }

    pub(super) fn features() -> Vec<String> {
        macro_rules! present {
            ($($name:tt)*) => { [$(is_x86_feature_detected!($name).then(|| $name.into())),*] };
        }
        present!("sse2" "ssse3" "avx2" "avx512f" "avx512bw" "avx512vl" "avx512vbmi" "gfni")
            .into_iter()
            .flatten()
            .collect()
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod arch {
    pub(super) fn brand() -> Option<String> {
        None
    }

    pub(super) fn cache(_: u8) -> Option<usize> {
        None
    }

    pub(super) fn features() -> Vec<String> {
        #[cfg(target_arch = "aarch64")]
        let features = {
            use std::arch::is_aarch64_feature_detected as has;
            [
                ("neon", has!("neon")),
                ("sha3", has!("sha3")),
                ("sve", has!("sve")),
                ("sve2", has!("sve2")),
            ]
        };
        #[cfg(not(target_arch = "aarch64"))]
        let features: [(&str, bool); 0] = [];
        features.into_iter().filter(|feature| feature.1).map(|feature| feature.0.into()).collect()
    }
}
