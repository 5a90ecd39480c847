import math
import socket
import time

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim import Copter, VehicleServer, World


def connect(server):
    _, host, port = server.link.split(":")
    return socket.create_connection((host, int(port)), timeout=60)


def pings(connection, codec):
    while True:
        yield from (m for m in codec.parse_buffer(connection.recv(65536)) or () if m.get_type() == "PING")


def test_it_waits_for_a_slow_client_and_goes_on_when_that_leaves():
    codec = mavlink.MAVLink(None, 1, 191)
    with VehicleServer(Copter(World()), speed=5) as server:
        with connect(server) as connection:
            for ping in pings(connection, codec):
                if server.clients_in_step:
                    break
                connection.sendall(codec.ping_encode(ping.time_usec, ping.seq, 1, 1).pack(codec))
            last_answer_t, server.speed = server.copter.t, math.inf
            time.sleep(0.5)
            assert server.copter.t < last_answer_t + 0.11
        with connect(server) as passive:
            assert any(later.time_usec > ping.time_usec + 5e6 for later in pings(passive, mavlink.MAVLink(None)))


def test_it_never_runs_faster_than_asked():
    server, started = VehicleServer(Copter(World()), speed=10), time.monotonic()
    while server.copter.t < 3:
        server.advance()
    server.close()
    assert time.monotonic() - started > 0.28
