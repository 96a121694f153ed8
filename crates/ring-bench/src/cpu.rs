//! What the benchmark ran on.

use std::fs;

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
        let name = brand.or_else(linux_model).unwrap_or_else(|| std::env::consts::ARCH.into());
        Self {
            name,
            threads,
            cache_bytes: [1, 2, 3].map(|level| linux_cache(level).or_else(|| cache(level))),
            features,
        }
    }
}

fn linux_model() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let field =
        |name| Some(info.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim());
    let arm = || {
        Some(format!("Arm implementer {} part {}", field("CPU implementer")?, field("CPU part")?))
    };
    field("model name").map(String::from).or_else(arm)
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
        present!("sse2" "ssse3" "avx2" "avx512f" "avx512bw" "gfni").into_iter().flatten().collect()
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
        ring_codec::Backend::Neon.is_available().then(|| "neon".into()).into_iter().collect()
    }
}
