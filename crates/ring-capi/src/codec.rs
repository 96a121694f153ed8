//! Making, describing and freeing a codec.

use std::ffi::{CStr, c_char, c_int};

use ring_codec::{Backend, Builder, Error, Lane};

use crate::pointers::{hand_over, required};
use crate::status::*;

/// A code of k data and r parity shards.
#[derive(Debug)]
pub struct Codec(pub(crate) ring_codec::Codec);

/// The choices of `ring_codec_new_with`. Zero the struct and set `size`; 0 or NULL is the default.
/// The prime, lane and packet size change the stored bytes.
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
}

/// Makes the default code for these shard counts. After an error `*out` is NULL.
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

/// # Safety
///
/// `options` must be valid for as many bytes as its first field says.
unsafe fn apply(mut builder: Builder, options: *const Options) -> Result<Builder, Failure> {
    // SAFETY: the size comes first, and the rest is read only once it is known to be there.
    let options = unsafe {
        let size = options.cast::<usize>().read();
        // A program built for a later release works as long as it leaves the later fields zero.
        let is_set = |at| options.cast::<u8>().add(at).read() != 0;
        if !(size_of::<Options>()..=4096).contains(&size)
            || (size_of::<Options>()..size).any(is_set)
        {
            return Err(Failure(RING_CODEC_ERROR_OPTIONS));
        }
        &*options
    };
    if options.prime != 0 {
        builder = builder.prime(options.prime);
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
        builder = builder.backend(unsafe { backend(options.backend) }?);
    }
    Ok(builder)
}

/// # Safety
///
/// `name`, if not null, must be a C string.
unsafe fn backend(name: *const c_char) -> Result<Backend, Failure> {
    if name.is_null() {
        return Err(Failure(RING_CODEC_ERROR_NULL));
    }
    // SAFETY: the caller's duty is the same.
    Ok(unsafe { CStr::from_ptr(name) }.to_string_lossy().parse().map_err(Error::from)?)
}

/// Switches to "scalar", "portable", "avx2", "avx512" or "neon". The bytes stay the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_set_backend(codec: *mut Codec, name: *const c_char) -> c_int {
    // SAFETY: the pointer rules cover both pointers, and keep other threads away.
    guarded(|| unsafe {
        let code = required(codec)?.0.parameters();
        *codec = Codec(Builder::from(code).backend(backend(name)?).build()?);
        Ok(())
    })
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
    if !codec.is_null() {
        // SAFETY: a codec comes from `hand_over`, and its owner is done with it.
        drop(unsafe { Box::from_raw(codec) });
    }
}
