"""Malformed frames and vanished clients, against a server on loopback that each test starts."""

import random
import socket
import struct
from contextlib import suppress

import pytest

from pcm_tes import Blueprint, Store, Structure
from pcm_tes.fmi.description import model_description
from pcm_tes.rig import modbus
from pcm_tes.rig.address import LOOPBACK, parse_address
from pcm_tes.rig.device import Device
from pcm_tes.rig.pace import Pace
from rig.bench import map_of

PATIENCE = 10  # s; only so that a stall ends
READ_MAP_VERSION, MAP_VERSION_3 = struct.pack(">BHH", 4, 41, 1), b"\x04\x02\x00\x03"


@pytest.fixture
def connect():
    store = Store(T_nucleation=250.0)  # so that there is a trigger
    description = model_description(Blueprint(Structure("fixed-grid"), store), "", native=False)
    device = Device(*map_of(description), Pace(2, 20), "high-first", lambda _: None)
    with modbus.serving(device, parse_address(LOOPBACK, 0)) as address:
        yield lambda: socket.create_connection((LOOPBACK, address.port), PATIENCE)


def header(length, protocol=0):
    return struct.pack(">HHHB", 7, protocol, length, 1)


def ask(link, request):
    link.sendall(header(len(request) + 1) + request)
    return link.recv(300)[7:]


def is_hung_up_on(link):
    with suppress(ConnectionResetError):
        return link.recv(300) == b""
    return True


@pytest.mark.parametrize("start", [header(255), header(65535), header(1), header(6, protocol=1)])
def test_a_header_that_is_not_modbus_ends_the_connection_at_once(connect, monkeypatch, start):
    monkeypatch.setattr(modbus, "_FRAME_TIMEOUT", 10 * PATIENCE, raising=False)
    with connect() as link, connect() as other:
        link.sendall(start + READ_MAP_VERSION)
        assert is_hung_up_on(link)
        assert ask(other, READ_MAP_VERSION) == MAP_VERSION_3


@pytest.mark.parametrize("start", [header(6)[:3], header(200) + READ_MAP_VERSION])
def test_a_frame_that_stays_unfinished_ends_its_connection_only(connect, monkeypatch, start):
    monkeypatch.setattr(modbus, "_FRAME_TIMEOUT", 0.05, raising=False)
    with connect() as idle, connect() as link:
        link.sendall(start)
        assert is_hung_up_on(link)
        assert ask(idle, READ_MAP_VERSION) == MAP_VERSION_3


def test_a_request_of_the_wrong_size_is_refused_and_writes_nothing(connect):
    requests = [
        struct.pack(">BHH", 3, 0, 2),
        READ_MAP_VERSION,
        struct.pack(">BHH", 6, 20, 1),
        struct.pack(">BHHBH", 16, 20, 1, 2, 1),
        struct.pack(">BHHH", 22, 20, 0, 1),
        struct.pack(">BHHHHBH", 23, 0, 2, 20, 1, 2, 1),
    ]
    with connect() as link:
        for request in requests:
            for wrong in (request[:-1], request + b"\0", request.ljust(253, b"\0")):
                assert ask(link, wrong) == bytes([request[0] | 0x80, 3])
        assert ask(link, struct.pack(">BHH", 3, 20, 1)) == b"\x03\x02\x00\x00"
        assert [ask(link, request)[0] for request in requests] == [3, 4, 6, 16, 22, 23]


def test_any_request_in_a_whole_frame_is_answered(connect):
    chance = random.Random(0)
    with connect() as link:
        for _ in range(1000):
            function = chance.choice([3, 4, 6, 16, 22, 23])
            body = chance.choices([0, 0, 0, 1, 2, 4, 20, 255], k=chance.randrange(14))
            assert ask(link, bytes([function, *body]))[0] & 0x7F == function


def test_each_connection_is_kept_alive(connect, monkeypatch):
    accepted, accept = [], socket.socket.accept

    def noting_accept(listener):
        accepted.append(accept(listener))
        return accepted[-1]

    monkeypatch.setattr(socket.socket, "accept", noting_accept)
    with connect() as link:
        ask(link, READ_MAP_VERSION)
        ((served, _),) = accepted
        assert served.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        if hasattr(socket, "TCP_KEEPIDLE"):
            options = (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
            idle, interval, probes = (served.getsockopt(socket.IPPROTO_TCP, o) for o in options)
            assert idle + interval * probes == 60
