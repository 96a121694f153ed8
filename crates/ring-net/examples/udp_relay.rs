//! Sends a file over loopback UDP through a relay that recodes. Each hop loses a fifth of its
//! packets, and the sink only says which generation it wants next.
//!
//!     cargo run --release -p ring-net --example udp_relay -- INPUT OUTPUT

use std::error::Error;
use std::net::{SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, fs, io::Write, thread};

use fastrand::Rng;
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

const ID: u64 = 1;
const MTU: usize = 1472;
const LOSS: f64 = 0.2;
const TICK: Duration = Duration::from_millis(1);

/// A socket that drops some of what it sends.
struct Link {
    socket: UdpSocket,
    rng: Rng,
    buffer: [u8; MTU],
}

impl Link {
    fn bind(seed: u64) -> Outcome<(Self, SocketAddr)> {
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        socket.set_read_timeout(Some(TICK))?;
        let address = socket.local_addr()?;
        Ok((Self { socket, rng: Rng::with_seed(seed), buffer: [0; MTU] }, address))
    }

    fn send(&mut self, packet: &[u8], to: SocketAddr) -> Outcome<()> {
        if self.rng.f64() >= LOSS {
            self.socket.send_to(packet, to)?;
        }
        Ok(())
    }

    fn receive(&mut self) -> Option<&[u8]> {
        self.socket.recv(&mut self.buffer).ok().map(|len| &self.buffer[..len])
    }
}

/// Returns the message as the sink decoded it, and the number of packets that the source sent.
fn transfer(message: &[u8], patience: Duration) -> Outcome<(Vec<u8>, usize)> {
    let ((mut source, to_source), (mut relay, to_relay), (mut sink, to_sink)) =
        (Link::bind(1)?, Link::bind(2)?, Link::bind(3)?);
    let (deadline, is_over) = (Instant::now() + patience, AtomicBool::new(false));
    let goes_on = || !is_over.load(Relaxed) && Instant::now() < deadline;

    let send = || -> Outcome<usize> {
        let format = Format::compact(32, 4)?.fitting(MTU)?;
        let mut encoder = Encoder::new(format, ID, message, Options::default())?;
        let (mut packet, mut wanted, mut sent) = (Vec::new(), 0, 0);
        while goes_on() && wanted < encoder.generations() {
            for _ in 0..4 {
                encoder.packet(wanted, &mut packet)?;
                source.send(&packet, to_relay)?;
                sent += 1;
            }
            if let Some(&request) = source.receive().and_then(<[u8]>::first_chunk) {
                wanted = wanted.max(u32::from_le_bytes(request));
            }
        }
        Ok(sent)
    };
    let recode = || -> Outcome<()> {
        let (mut recoder, mut packet) = (Recoder::new(ID, Options::default())?, Vec::new());
        while goes_on() {
            if let Some(Ok(kept)) = relay.receive().map(|packet| recoder.receive(packet)) {
                // A useful packet goes on as it came. A mix now and then makes up for the second hop's losses.
                for _ in 0..1 + usize::from(relay.rng.f64() < LOSS / (1.0 - LOSS)) {
                    recoder.packet(kept.generation, &mut packet)?;
                    relay.send(&packet, to_sink)?;
                }
            }
        }
        Ok(())
    };
    let mut decode = || -> Outcome<Vec<u8>> {
        let (mut decoder, mut decoded, mut wanted) =
            (Decoder::new(ID, Options::default())?, Vec::new(), 0u32);
        while !decoder.is_complete() {
            if !goes_on() {
                return Err("the transfer timed out".into());
            }
            match sink.receive().map(|packet| decoder.receive(packet)) {
                Some(Ok(Received::Decoded { bytes, .. })) => {
                    (_, wanted) = (decoded.extend(bytes), wanted + 1)
                }
                Some(Ok(Received::Useful { .. })) => continue,
                Some(Err(error)) => eprintln!("dropped a packet: {error}"),
                _ => {}
            }
            sink.send(&wanted.to_le_bytes(), to_source)?;
        }
        Ok(decoded)
    };

    thread::scope(|scope| {
        let (sender, relay) = (scope.spawn(send), scope.spawn(recode));
        let decoded = decode();
        is_over.store(true, Relaxed);
        relay.join().expect("the relay panicked")?;
        let sent = sender.join().expect("the source panicked")?;
        Ok((decoded?, sent))
    })
}

fn main() -> Outcome<()> {
    let [input, output] = env::args_os()
        .skip(1)
        .collect::<Vec<_>>()
        .try_into()
        .map_err(|_| "usage: udp_relay INPUT OUTPUT")?;
    let message = fs::read(input)?;
    let (decoded, sent) = transfer(&message, Duration::from_secs(600))?;
    fs::File::create_new(output)?.write_all(&decoded)?;
    println!("{} bytes arrived; the source sent {sent} packets", decoded.len());
    Ok(())
}

#[test]
fn a_file_crosses_the_lossy_relay() {
    let mut message = vec![0; 300_001];
    Rng::with_seed(4).fill(&mut message);
    for message in [&message[..], &[]] {
        assert!(transfer(message, Duration::from_secs(60)).unwrap().0 == message);
    }
}
