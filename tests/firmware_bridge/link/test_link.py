import socket
import time
from contextlib import closing

from firmware_bridge.link import open_link, transports
from firmware_bridge.mavlink.framing import Framer
from tests.firmware_bridge.link.peers import PtyPeer, TcpPeer, UdpPeer, wait_for
from tests.firmware_bridge.mavlink.wire import Wire


def run_until(link, condition):
    received = bytearray()
    wait_for(lambda: condition(received), lambda: received.extend(link.receive(0.02)))
    return received


def opened(text):
    link = open_link(text)
    run_until(link, lambda _: link.is_open)
    return link


def test_udpin_answers_every_sender():
    with closing(UdpPeer()) as first, closing(UdpPeer()) as second, opened(first.link) as link:
        second.address = first.address
        first.write(b"a")
        second.write(b"b")
        run_until(link, lambda received: received == b"ab")
        link.send(b"status")
        assert first.read(10) == second.read(10) == b"status"


def test_udpout_hears_only_its_peer():
    peer, stranger = UdpPeer(), UdpPeer()
    with closing(peer), closing(stranger), opened(f"udpout:127.0.0.1:{peer.socket.getsockname()[1]}") as link:
        link.send(b"hello")
        _, peer.address = peer.socket.recvfrom(100)
        stranger.address = peer.address
        stranger.write(b"stranger")
        peer.write(b"peer")
        assert run_until(link, bool) == b"peer"


def test_large_datagrams_arrive_whole_and_in_order():
    with closing(UdpPeer()) as peer, opened(peer.link) as link:
        datagrams = [bytes([n]) * 20_000 for n in range(4)]
        for datagram in datagrams:
            peer.write(datagram)
        assert run_until(link, lambda received: len(received) >= 80_000) == b"".join(datagrams)


def test_it_rests_as_asked_but_not_while_input_piles_up(monkeypatch):
    with closing(UdpPeer()) as peer, opened(peer.link) as link:
        peer.write(bytes(2 * transports.SLICE_BYTES + 10))
        rests = []
        monkeypatch.setattr(time, "sleep", rests.append)
        assert [len(link.receive(60, rest_s)) for rest_s in (0.01, 0.02, 0.03)] == [4096, 4096, 10]
        assert link.receive(0, 0.04) == b""
        assert rests == [0.01, 0.04]


def test_a_port_in_use_is_reported_and_taken_when_free():
    with socket.socket(type=socket.SOCK_DGRAM) as occupant:
        occupant.bind(("127.0.0.1", 0))
        with open_link(f"udpin:127.0.0.1:{occupant.getsockname()[1]}") as link:
            run_until(link, lambda _: link.problem)
            assert "in use" in link.problem
            occupant.close()
            run_until(link, lambda _: link.is_open)


def test_a_silent_tcp_peer_is_dialled_again(monkeypatch):
    monkeypatch.setattr(transports, "_TCP_SILENCE_S", 0.1)
    with closing(TcpPeer()) as peer, opened(peer.link) as link:
        run_until(link, lambda _: link.problem)
        assert "silent" in link.problem
        run_until(link, lambda _: link.connections == 2)


def test_a_peer_that_never_reads_blocks_nothing_and_later_gets_whole_frames(tmp_path):
    with closing(PtyPeer(tmp_path / "tty")) as peer, opened(peer.link) as link:
        wire = Wire()
        for step in range(20_000):
            link.send(last := wire.attitude(step, roll=1.0))
        assert link.congested
        received = bytearray()
        wait_for(lambda: received.endswith(last), lambda: (received.extend(peer.read(0.01)), link.receive(0)))
        framer = Framer()
        assert len(framer.feed(bytes(received))) < 10_000
        assert framer.skipped_bytes == 0


def test_a_serial_port_is_not_shared(tmp_path):
    with closing(PtyPeer(tmp_path / "tty")) as peer, opened(peer.link), open_link(peer.link) as second:
        run_until(second, lambda _: second.problem)
        assert second.problem == "another program has it open"


def test_a_symlink_that_moves_is_followed_although_the_old_device_stays(tmp_path):
    with closing(PtyPeer(tmp_path / "tty")) as old, opened(old.link) as link, closing(PtyPeer(tmp_path / "new")) as new:
        old.symlink.unlink()
        old.symlink.symlink_to(new.symlink.readlink())
        run_until(link, lambda _: link.connections == 2)
        new.write(b"hello")
        assert run_until(link, lambda received: len(received) == 5) == b"hello"
