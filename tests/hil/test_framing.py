import re
import socket
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtpat.hil.framing import (
    MAX_PAYLOAD_BYTES,
    Frame,
    FrameParser,
    cobs_decode,
    cobs_encode,
    crc16,
    encode_frame,
)
from rtpat.hil.link import LinkError, open_link

runs = st.lists(st.sampled_from([0, 1, 253, 254, 255, 508]), max_size=4)
payloads = st.binary(max_size=600) | runs.map(lambda sizes: b"\0".join(b"x" * n for n in sizes))
frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 65535), payloads)


def test_published_check_values():
    assert crc16(b"123456789") == 0x29B1
    assert cobs_encode(bytes.fromhex("11220033")) == bytes.fromhex("0311220233")
    assert cobs_decode(b"\xff" + b"x" * 254) == b"x" * 254


def test_the_documented_frame_is_what_is_sent_and_read():
    page = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
    wire = bytes.fromhex(re.search(r"`(00 [0-9A-F ]+ 00)`", page)[1])
    assert encode_frame(Frame(1, 2)) == wire
    assert FrameParser().feed(wire) == [Frame(1, 2)]


@given(st.lists(st.tuples(st.binary(max_size=5), frames), max_size=5), st.integers(1, 300))
def test_frames_survive_noise_between_them_and_any_chunking(parts, chunk):
    wire = b"".join(noise + encode_frame(frame) for noise, frame in parts)
    parser = FrameParser()
    found = [f for at in range(0, len(wire), chunk) for f in parser.feed(wire[at : at + chunk])]
    assert found == [frame for _, frame in parts]


@given(st.lists(st.binary(max_size=3000), max_size=4), frames)
def test_any_bytes_leave_the_parser_ready(chunks, frame):
    parser = FrameParser()
    for chunk in chunks:
        parser.feed(chunk)
    assert parser.feed(encode_frame(frame))[-1] == frame


def test_no_flipped_bit_and_no_tear_passes():
    wire = encode_frame(Frame(4, 513, bytes(range(40)) + bytes(3)))
    for at in range(1, len(wire) - 1):
        assert FrameParser().feed(wire[:at] + b"\0") == []
        for bit in range(8):
            flipped = wire[:at] + bytes([wire[at] ^ 1 << bit]) + wire[at + 1 :]
            assert FrameParser().feed(flipped) == []


def test_size_limits():
    largest = Frame(1, 1, b"x" * MAX_PAYLOAD_BYTES)
    parser = FrameParser()
    assert parser.feed(b"y" * 100_000) + parser.feed(encode_frame(largest)) == [largest]
    assert parser.rejected == 1
    with pytest.raises(ValueError, match="2048"):
        encode_frame(largest._replace(payload=largest.payload + b"x"))


@pytest.fixture
def served():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with open_link(url) as link, server.accept()[0] as device:
            yield link, device


def test_a_pulled_cable_is_reported_after_the_frames_before_it(served):
    link, device = served
    assert link.receive(0.01) is None
    device.sendall(encode_frame(Frame(1, 1)) + encode_frame(Frame(1, 2)))
    device.close()
    assert [link.receive(5).sequence, link.receive(5).sequence] == [1, 2]
    with pytest.raises(LinkError, match="connection was lost"):
        link.receive(5)


def test_a_newer_protocol_is_refused_by_name(served):
    link, device = served
    body = bytes([2, 0x81, 1, 1])
    device.sendall(cobs_encode(body + crc16(body).to_bytes(2, "little")) + b"\0")
    with pytest.raises(LinkError, match="protocol version 2"):
        link.receive(5)


def test_ports_that_do_not_open(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for url, cause in {
            str(tmp_path / "ttyACM9"): "no such port",
            f"socket://127.0.0.1:{deaf.getsockname()[1]}": "nothing is listening",
            "socket://127.0.0.1": "expected a URL",
            "sokcet://127.0.0.1": "not known",
        }.items():
            with pytest.raises(LinkError, match=cause), open_link(url):
                pass
