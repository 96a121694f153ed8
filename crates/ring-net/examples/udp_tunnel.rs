//! One end of a UDP tunnel that adds parity in both directions.
//!
//!     udp_tunnel INSIDE OUTSIDE PEER [TARGET]
//!
//! Datagrams that reach the address INSIDE go from OUTSIDE to the other end, at PEER. Those that come
//! back go to the TARGET, or without one to whoever sent last. It neither encrypts nor authenticates.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, thread};

use ring_net::fec::{Counts, Receiver, Sender};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// The longest that a datagram waits for its group's parity.
const PATIENCE: Duration = Duration::from_millis(10);

struct Tunnel {
    inside: UdpSocket,
    outside: UdpSocket,
    peer: SocketAddr,
    target: Option<SocketAddr>,
    last_sender: Mutex<Option<SocketAddr>>,
    is_stopped: AtomicBool,
}

impl Tunnel {
    fn new(
        inside: UdpSocket,
        outside: UdpSocket,
        peer: SocketAddr,
        target: Option<SocketAddr>,
    ) -> Self {
        Self { inside, outside, peer, target, last_sender: None.into(), is_stopped: false.into() }
    }

    /// Runs until it is stopped, or until either direction fails.
    fn run(&self) -> Outcome<Counts> {
        let stop = || self.is_stopped.store(true, Relaxed);
        thread::scope(|scope| {
            let outward = scope.spawn(|| self.protect().inspect_err(|_| stop()));
            let counts = self.restore().inspect_err(|_| stop());
            outward.join().expect("it does not panic")?;
            counts
        })
    }

    fn protect(&self) -> Outcome<()> {
        let (mut sender, mut buffer) = (Sender::new(10, 3)?, vec![0; 1 << 16]);
        // A packet that cannot be sent is one more loss.
        let emit = |packet: &[u8]| _ = self.outside.send_to(packet, self.peer);
        let mut deadline = Instant::now();
        while !self.is_stopped.load(Relaxed) {
            if Instant::now() >= deadline {
                sender.flush(emit)?;
            }
            let wait = deadline.saturating_duration_since(Instant::now());
            let wait = if sender.waiting() == 0 { PATIENCE } else { wait };
            let Some((len, from)) = receive(&self.inside, &mut buffer, wait)? else { continue };
            *self.last_sender.lock().unwrap() = Some(from);
            if sender.waiting() == 0 {
                deadline = Instant::now() + PATIENCE;
            }
            sender.send(&buffer[..len], emit).unwrap_or_else(|error| eprintln!("dropped: {error}"));
        }
        Ok(())
    }

    fn restore(&self) -> Outcome<Counts> {
        let (mut receiver, mut buffer) = (Receiver::new(), vec![0; 1 << 16]);
        while !self.is_stopped.load(Relaxed) {
            let arrival = receive(&self.outside, &mut buffer, PATIENCE)?;
            let Some((len, _)) = arrival.filter(|&(_, from)| from == self.peer) else { continue };
            let to = self.target.or(*self.last_sender.lock().unwrap());
            let deliver = |datagram: &[u8]| _ = to.map(|to| self.inside.send_to(datagram, to));
            receiver
                .receive(&buffer[..len], deliver)
                .unwrap_or_else(|error| eprintln!("dropped: {error}"));
        }
        Ok(receiver.counts())
    }
}

/// A datagram's length and sender, if one comes in time.
fn receive(
    socket: &UdpSocket,
    buffer: &mut [u8],
    wait: Duration,
) -> io::Result<Option<(usize, SocketAddr)>> {
    use ErrorKind::{ConnectionReset, Interrupted, TimedOut, WouldBlock};
    socket.set_read_timeout(Some(wait.max(Duration::from_micros(1))))?;
    match socket.recv_from(buffer) {
        Err(error)
            if matches!(error.kind(), WouldBlock | TimedOut | Interrupted | ConnectionReset) =>
        {
            Ok(None)
        }
        result => result.map(Some),
    }
}

fn main() -> Outcome<()> {
    let addresses: Vec<SocketAddr> =
        env::args().skip(1).map(|text| text.parse()).collect::<Result<_, _>>()?;
    let &[inside, outside, peer, ref target @ ..] = &addresses[..] else {
        return Err(
            "usage: udp_tunnel INSIDE OUTSIDE PEER [TARGET], each like 127.0.0.1:4000".into()
        );
    };
    let (inside, outside) = (UdpSocket::bind(inside)?, UdpSocket::bind(outside)?);
    Tunnel::new(inside, outside, peer, target.first().copied()).run().map(drop)
}

#[test]
fn datagrams_cross_a_lossy_relay_both_ways() -> Outcome<()> {
    let sockets = [(); 7].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [_, near_in, near_out, via, _, far_out, server_at] =
        sockets.each_ref().map(|socket| socket.local_addr().unwrap());
    let [client, a, b, relay, c, d, server] = sockets;
    let ends = [Tunnel::new(a, b, via, None), Tunnel::new(c, d, via, Some(server_at))];
    let is_running = || !ends[0].is_stopped.load(Relaxed);
    let datagram = |n: usize| -> Vec<u8> { (0..n * 37 % 1400).map(|at| (n + at) as u8).collect() };

    thread::scope(|scope| {
        let tunnels = ends.each_ref().map(|end| scope.spawn(|| end.run()));
        // It loses every fifth packet each way, which is at most three of any group.
        scope.spawn(|| {
            let (mut buffer, mut counts) = ([0; 2000], [0, 0]);
            while is_running() {
                let Ok(Some((len, from))) = receive(&relay, &mut buffer, PATIENCE) else {
                    continue;
                };
                let way = usize::from(from == far_out);
                counts[way] += 1;
                if counts[way] % 5 != 1 {
                    _ = relay.send_to(&buffer[..len], [far_out, near_out][way]);
                }
            }
        });
        scope.spawn(|| {
            let mut buffer = [0; 2000];
            while is_running() {
                if let Ok(Some((len, from))) = receive(&server, &mut buffer, PATIENCE) {
                    _ = server.send_to(&buffer[..len], from);
                }
            }
        });

        // A burst fits the sockets' buffers, and only the timer ends its last group.
        let is_echoed = |burst: usize| -> Outcome<bool> {
            let mut waiting: Vec<_> = (13 * burst..13 * (burst + 1)).map(datagram).collect();
            waiting.iter().try_for_each(|it| client.send_to(it, near_in).map(drop))?;
            let mut buffer = [0; 2000];
            while !waiting.is_empty() {
                let (len, _) =
                    receive(&client, &mut buffer, Duration::from_secs(30))?.ok_or("lost")?;
                let Some(at) = waiting.iter().position(|it| *it == buffer[..len]) else {
                    return Ok(false);
                };
                waiting.remove(at);
            }
            Ok(true)
        };
        let echoed: Outcome<Vec<bool>> = (0..20).map(is_echoed).collect();
        ends.iter().for_each(|end| end.is_stopped.store(true, Relaxed));
        assert_eq!(echoed?, [true; 20]);
        for tunnel in tunnels {
            let counts = tunnel.join().unwrap()?;
            assert_eq!((counts.received + counts.recovered, counts.lost), (260, 0));
            assert!(counts.recovered > 20, "{counts:?}");
        }
        Ok(())
    })
}
