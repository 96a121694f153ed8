//! What the process asks of the system: signals, descriptors and standard output.

use std::path::Path;

/// Prepares to write many files, and to leave none half-written.
pub fn prepare() {
    #[cfg(unix)]
    {
        unix::allow_all_descriptors();
        unix::discard_files_on_signals();
    }
}

/// Whether the path is `-`, or another name for standard output such as `/dev/stdout`.
pub fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]
        .iter()
        .any(|name| path.as_os_str() == *name)
}

#[cfg(unix)]
mod unix {
    use std::ffi::c_int;
    use std::mem::MaybeUninit;

    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    /// A repair can have every shard open twice, which is more than some systems allow by default.
    pub fn allow_all_descriptors() {
        const ENOUGH: u64 = 4096;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let current = current.map(|now| now.max(maximum.unwrap_or(ENOUGH).min(ENOUGH)));
        _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    }

    pub fn discard_files_on_signals() {
        // The handlers come last: with no thread to serve them, they would swallow the signals.
        let Ok(mut signals) = Signals::new([0; 0]) else { return };
        let handle = signals.handle();
        let serve = move || {
            // Past the limit on file size the write fails too, and is reported like a full disk.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                ring_file::files::discard_unfinished(|| _ = emulate_default_handler(signal));
            }
        };
        if std::thread::Builder::new().spawn(serve).is_ok() {
            let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter();
            wanted.filter(|&signal| !is_ignored(signal)).for_each(|n| _ = handle.add_signal(n));
        }
    }

    /// Whether the parent chose that, as `nohup` does.
    #[allow(unsafe_code, reason = "no safe wrapper reads an action without changing it")]
    fn is_ignored(signal: c_int) -> bool {
        let mut action = MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: a null new action changes nothing, and zeros are a valid old one.
        unsafe {
            libc::sigaction(signal, std::ptr::null(), action.as_mut_ptr());
            action.assume_init().sa_sigaction == libc::SIG_IGN
        }
    }
}
