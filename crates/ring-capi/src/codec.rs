//! Making, describing and freeing a codec.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_int};

use ring_codec::{Backend, Builder, Error, Format, Lane, Parameters};

use crate::pointers::{free, hand_over, required};
use crate::status::*;

/// A code of k data and r parity shards.
#[derive(Debug)]
pub struct Codec(pub(crate) ring_codec::Codec);

/// The choices of `ring_codec_new_with`. Zero the struct and set `size`; 0 or NULL is the default.
/// The format, prime, lane and packet size change the stored bytes.
#[derive(Debug)]
#[repr(C)]
pub struct Options {
    /// `sizeof(ring_codec_options)`, which lets the struct grow.
    pub size: usize,
    /// The prime p. The default is the smallest allowed.
    pub prime: usize,
    /// 8, 16, 32 or 64. The default is 8.
    pub lane_bits: usize,
    /// The size of a row, a multiple of the lane. The default is 64.
    pub packet_bytes: usize,
    /// A name for `ring_codec_set_backend`. The default is the fastest.
    pub backend: *const c_char,
    /// 1 or 2. The default is 1, and new data should take 2: it is much faster with five or more parities.
    pub format: usize,
    /// Takes the smallest prime whose blocks divide a page of this size, so that whole pages are always
    /// a window. If there is none, the result is RING_CODEC_ERROR_PAGE.
    pub page_bytes: usize,
}

/// Makes the default code of format 1 for these shard counts. After an error `*out` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_new(data: usize, parity: usize, out: *mut *mut Codec) -> c_int {
    // SAFETY: the pointer rules are the same.
    unsafe { ring_codec_new_with(data, parity, std::ptr::null(), out) }
}

/// The same with `options`, which may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_new_with(
    data: usize,
    parity: usize,
    options: *const Options,
    out: *mut *mut Codec,
) -> c_int {
    // SAFETY: the pointer rules cover both pointers.
    guarded(|| unsafe {
        hand_over(out, || {
            let builder = ring_codec::Codec::builder(data, parity);
            Ok(Codec(if options.is_null() { builder } else { apply(builder, options)? }.build()?))
        })
    })
}

/// Makes the code that a `text` from `ring_codec_parameters` stands for. After an error `*out` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_new_from(text: *const c_char, out: *mut *mut Codec) -> c_int {
    // SAFETY: the pointer rules cover both pointers.
    guarded(|| unsafe {
        hand_over(out, || {
            let code: Parameters = string(text)?.parse().map_err(Error::from)?;
            Ok(Codec(Builder::from(code).build()?))
        })
    })
}

/// # Safety
///
/// `options` must be valid for as many bytes as its first field says.
unsafe fn apply(mut builder: Builder, options: *const Options) -> Result<Builder, Failure> {
    const FIRST_SIZE: usize = std::mem::offset_of!(Options, format);
    // SAFETY: the size comes first, and the rest is read only once it is known to be there. Every
    // field may be zero.
    let options = unsafe {
        let (size, bytes) = (options.cast::<usize>().read(), options.cast::<u8>());
        // A program built for a later release works as long as it leaves the later fields zero.
        let is_set = |at| bytes.add(at).read() != 0;
        if !(FIRST_SIZE..=4096).contains(&size) || (size_of::<Options>()..size).any(is_set) {
            return Err(Failure(RING_CODEC_ERROR_OPTIONS));
        }
        let mut known: Options = std::mem::zeroed();
        bytes.copy_to_nonoverlapping((&raw mut known).cast(), size.min(size_of::<Options>()));
        known
    };
    if options.format != 0 {
        builder = builder.format(Format::from_number(options.format).map_err(Error::from)?);
    }
    if options.prime != 0 {
        builder = builder.prime(options.prime);
    }
    if options.page_bytes != 0 {
        builder = builder.page_bytes(options.page_bytes);
    }
    if options.lane_bits != 0 {
        builder = builder
            .lane(Lane::from_bits(options.lane_bits.try_into().unwrap_or(0)).map_err(Error::from)?);
    }
    if options.packet_bytes != 0 {
        builder = builder.packet_bytes(options.packet_bytes);
    }
    if !options.backend.is_null() {
        // SAFETY: a name that is not null is a C string.
        builder = builder.backend(backend(&unsafe { string(options.backend) }?)?);
    }
    Ok(builder)
}

/// # Safety
///
/// `text`, if not null, must be a C string that lives for `'a`.
unsafe fn string<'a>(text: *const c_char) -> Result<Cow<'a, str>, Failure> {
    if text.is_null() {
        return Err(Failure(RING_CODEC_ERROR_NULL));
    }
    // SAFETY: the caller's duty is the same.
    Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy())
}

fn backend(name: &str) -> Result<Backend, Error> {
    Ok(name.parse()?)
}

/// Switches to "scalar", "portable", "avx2", "avx512" or "neon". The bytes stay the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_set_backend(codec: *mut Codec, name: *const c_char) -> c_int {
    // SAFETY: the pointer rules cover both pointers, and keep other threads away.
    guarded(|| unsafe {
        let builder = like(&required(codec)?.0);
        *codec = Codec(builder.backend(backend(&string(name)?)?).build()?);
        Ok(())
    })
}

/// Sets the most memory in which the codec keeps the plans of recent calls, and drops those that it
/// has. The default is 4 MiB, and with 0 each call plans afresh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_set_plan_bytes(codec: *mut Codec, bytes: usize) -> c_int {
    // SAFETY: the pointer rules cover the codec, and keep other threads away.
    guarded(|| unsafe {
        *codec = Codec(like(&required(codec)?.0).plan_bytes(bytes).build()?);
        Ok(())
    })
}

fn like(codec: &ring_codec::Codec) -> Builder {
    Builder::from(codec.parameters()).backend(codec.backend()).plan_bytes(codec.plan_bytes())
}

/// The name of the back end in use, as a static string. NULL for a NULL codec.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_backend(codec: *const Codec) -> *const c_char {
    // SAFETY: the pointer rules cover the codec.
    let Some(codec) = (unsafe { codec.as_ref() }) else { return std::ptr::null() };
    let names = [c"scalar", c"portable", c"avx2", c"avx512", c"neon"];
    let name =
        names.into_iter().find(|name| name.to_bytes() == codec.0.backend().name().as_bytes());
    name.unwrap_or(c"unknown").as_ptr()
}

/// The size of a block. Pieces of shards cut at its multiples can be coded separately. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_block_bytes(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.block_bytes())
}

/// Room for any text of `ring_codec_parameters`, with its closing 0.
pub const RING_CODEC_PARAMETERS_BYTES: usize = 64;

/// Writes everything that decides the stored bytes as a string, such as "ring2:12+6:p19:u8:64". Store
/// it beside the shards. If it does not fit in `room` bytes, nothing is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_parameters(
    codec: *const Codec,
    text: *mut c_char,
    room: usize,
) -> c_int {
    // SAFETY: the pointer rules cover both pointers.
    guarded(|| unsafe {
        let written = format!("{}\0", required(codec)?.0.parameters());
        if text.is_null() {
            return Err(Failure(RING_CODEC_ERROR_NULL));
        }
        if room < written.len() {
            return Err(Failure(RING_CODEC_ERROR_TEXT));
        }
        written.as_ptr().copy_to_nonoverlapping(text.cast(), written.len());
        Ok(())
    })
}

/// The format: 1 or 2. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_format(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.parameters().format().number())
}

/// The prime in use. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_prime(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.parameters().layout().prime())
}

/// The number of data shards, k. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_data_shards(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.data_shards())
}

/// The number of parity shards, r. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_parity_shards(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.parity_shards())
}

/// The width of a lane: 8, 16, 32 or 64. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_lane_bits(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.parameters().layout().lane().bytes() * 8)
}

/// The size of a row. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_packet_bytes(codec: *const Codec) -> usize {
    // SAFETY: the pointer rules cover the codec.
    unsafe { codec.as_ref() }.map_or(0, |codec| codec.0.parameters().layout().packet_bytes())
}

/// Frees a codec. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_free(codec: *mut Codec) {
    // SAFETY: a codec comes from `hand_over`, and its owner is done with it.
    unsafe { free(codec) }
}
