import random

import datagram_packet
import pytest
from ringcodec import MAX_DATAGRAM_BYTES, Error, PacketError, Receiver, Sender


@pytest.mark.parametrize(("k", "r", "prime"), [(1, 1, 3), (10, 3, 11), (20, 10, 47)])
def test_packets_are_the_model_s_and_any_k_will_do(k, r, prime):
    rng, sender, receiver = random.Random(k), Sender(k, r), Receiver()
    for longest in 0, 50, 1400, MAX_DATAGRAM_BYTES:
        datagrams, first = [rng.randbytes(rng.randint(0, longest)) for _ in range(k)], sender.next_number
        packets = [packet for datagram in datagrams for packet in sender.send(datagram)]
        assert packets == datagram_packet.group(first, prime, datagrams, r)
        assert sorted(it for packet in rng.sample(packets, k) for it in receiver.receive(packet)) == sorted(datagrams)
    assert (receiver.received + receiver.recovered, receiver.lost) == (4 * k, 0)


def test_more_parity_on_request():
    sender, receiver = Sender(5, 2, most=(10, 4), first_number=7), Receiver()
    sender.set_code(3, 1)
    assert len(sender.send(b"one") + sender.send(memoryview(b"two"))) == sender.waiting == 2
    assert receiver.receive(*sender.flush()) == []
    assert (receiver.missing(), receiver.lost) == ([8, 7], 2)
    assert receiver.receive(*sender.send_parity(8)) == [b"one", b"two"]
    assert (sender.max_datagram(1472), sender.max_datagram(20)) == (1448, None)


def test_errors():
    with pytest.raises(PacketError, match="damaged"):
        Receiver().receive(b"not one of ours")
    with pytest.raises(Error, match="9216"):
        Sender(2, 1).send(bytes(MAX_DATAGRAM_BYTES + 1))
    with pytest.raises(Error, match="no code"):
        Sender(20, 20)
    with pytest.raises(TypeError, match="datagram is not a buffer"):
        Sender(2, 1).send("text")
