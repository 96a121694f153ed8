//! Forward error correction for datagrams.

use std::ffi::{c_int, c_void};

use ring_fec::{ReceiverOptions, SenderOptions};

use crate::pointers::{Shard, exclusive, free, hand_over, required, set};
use crate::status::*;

/// The longest datagram.
pub const RING_CODEC_MAX_DATAGRAM_BYTES: usize = 9216;
const _: () = assert!(RING_CODEC_MAX_DATAGRAM_BYTES == ring_fec::MAX_DATAGRAM_BYTES);

/// Turns datagrams into packets, and adds parity after each group of them. One thread at a time may use it.
#[derive(Debug)]
pub struct Sender(ring_fec::Sender);

/// Turns the packets of one sender back into datagrams. One thread at a time may use it.
#[derive(Debug)]
pub struct Receiver(ring_fec::Receiver);

/// Takes a packet or a datagram, whose bytes last until it returns. It must return normally, and must
/// not use the sender or receiver that calls it.
pub type Callback =
    Option<unsafe extern "C" fn(context: *mut c_void, bytes: *const u8, len: usize)>;

/// Makes a sender that follows every `data` datagrams with `parity` more packets. Later groups can have
/// up to `most_data` and `most_parity`, where 0 means the same. After an error `*out` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_new(
    data: usize,
    parity: usize,
    most_data: usize,
    most_parity: usize,
    out: *mut *mut Sender,
) -> c_int {
    let or = |most, first| if most == 0 { first } else { most };
    let options = SenderOptions::default().with_most(or(most_data, data), or(most_parity, parity));
    let make = || Ok(Sender(ring_fec::Sender::with_options(data, parity, options)?));
    // SAFETY: the pointer rules cover `out`.
    guarded(|| unsafe { hand_over(out, make) })
}

/// Hands `emit` the datagram's packet, and then the parity if it completes a group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_send(
    sender: *mut Sender,
    datagram: *const u8,
    len: usize,
    emit: Callback,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        Ok(exclusive(sender)?.0.send(Shard::new(datagram, len)?.as_ref(), bound(emit, context)?)?)
    })
}

/// Ends a short group, and hands `emit` its parity. With no datagram waiting it does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_flush(
    sender: *mut Sender,
    emit: Callback,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { Ok(exclusive(sender)?.0.flush(bound(emit, context)?)?) })
}

/// Changes the code of the groups that have not begun. The `parity` may be 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_set_code(
    sender: *mut Sender,
    data: usize,
    parity: usize,
) -> c_int {
    // SAFETY: the pointer rules cover the sender.
    guarded(|| unsafe { Ok(exclusive(sender)?.0.set_code(data, parity)?) })
}

/// Hands `emit` `count` more parity packets for the group that has datagram `number`, which must be among
/// the last 8 that did not get the most parity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_send_parity(
    sender: *mut Sender,
    number: u64,
    count: usize,
    emit: Callback,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        Ok(exclusive(sender)?.0.send_parity(number, count, bound(emit, context)?)?)
    })
}

/// The number that the next datagram gets. Numbers count up modulo 2^48. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_next_number(sender: *const Sender) -> u64 {
    // SAFETY: the pointer rules cover the sender.
    unsafe { sender.as_ref() }.map_or(0, |sender| sender.0.next_number())
}

/// How many datagrams are waiting for their parity. 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_waiting(sender: *const Sender) -> usize {
    // SAFETY: the pointer rules cover the sender.
    unsafe { sender.as_ref() }.map_or(0, |sender| sender.0.waiting())
}

/// Sets `*len` to the longest datagram whose packet and parity have at most `mtu` bytes. If none fits,
/// the result is RING_CODEC_ERROR_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_max_datagram(
    sender: *const Sender,
    mtu: usize,
    len: *mut usize,
) -> c_int {
    // SAFETY: the pointer rules cover both pointers.
    guarded(|| unsafe {
        set([(len, required(sender)?.0.max_datagram(mtu).ok_or(Failure(RING_CODEC_ERROR_RANGE))?)])
    })
}

/// Frees a sender. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_sender_free(sender: *mut Sender) {
    // SAFETY: a sender comes from `hand_over`, and its owner is done with it.
    unsafe { free(sender) }
}

/// Makes a receiver for any code. It holds so many packets of unfinished groups: at most 16384, and 0
/// means 1024. After an error `*out` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_receiver_new(
    held_packets: usize,
    out: *mut *mut Receiver,
) -> c_int {
    let options = ReceiverOptions::default();
    let options = if held_packets == 0 { options } else { options.with_held_packets(held_packets) };
    // SAFETY: the pointer rules cover `out`.
    guarded(|| unsafe {
        hand_over(out, || Ok(Receiver(ring_fec::Receiver::with_options(options)?)))
    })
}

/// Takes in a packet, and hands `deliver` its datagram and any that it lets be recovered. A duplicate does
/// nothing. After an error the receiver is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_receiver_receive(
    receiver: *mut Receiver,
    packet: *const u8,
    len: usize,
    deliver: Callback,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        Ok(exclusive(receiver)?
            .0
            .receive(Shard::new(packet, len)?.as_ref(), bound(deliver, context)?)?)
    })
}

/// Counts the datagrams that are known to have been sent: those that arrived, those that came from
/// parity, and the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_receiver_counts(
    receiver: *const Receiver,
    received: *mut u64,
    recovered: *mut u64,
    lost: *mut u64,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let counts = required(receiver)?.0.counts();
        set([(received, counts.received), (recovered, counts.recovered), (lost, counts.lost)])
    })
}

/// Writes the `numbers` of up to `capacity` recently lost datagrams, newest first, and sets `*count` to
/// how many it wrote.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_receiver_missing(
    receiver: *const Receiver,
    numbers: *mut u64,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer, and at most `capacity` entries are written.
    guarded(|| unsafe {
        let missing = required(receiver)?.0.missing().take(capacity);
        if count.is_null() || (numbers.is_null() && capacity != 0) {
            return Err(Failure(RING_CODEC_ERROR_NULL));
        }
        set([(count, missing.enumerate().map(|(n, number)| numbers.add(n).write(number)).count())])
    })
}

/// Frees a receiver. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_receiver_free(receiver: *mut Receiver) {
    // SAFETY: a receiver comes from `hand_over`, and its owner is done with it.
    unsafe { free(receiver) }
}

/// # Safety
///
/// The callback, if not null, must accept the context and any bytes.
unsafe fn bound(callback: Callback, context: *mut c_void) -> Result<impl FnMut(&[u8]), Failure> {
    let callback = callback.ok_or(Failure(RING_CODEC_ERROR_NULL))?;
    // SAFETY: the caller's duty is the same.
    Ok(move |bytes: &[u8]| unsafe { callback(context, bytes.as_ptr(), bytes.len()) })
}
