"""Counts the Ethernet bytes that hosts send to the test's bridge, by DDS topic. Prints the totals so far at SIGUSR1."""

import collections
import json
import signal
import socket
import struct

ETH_P_ALL, SOL_PACKET, PACKET_STATISTICS, SO_RCVBUF_BYTES = 3, 263, 6, 1 << 24
DATA, DATA_FRAG, ACKNACK, HEARTBEAT, GAP, INFO_DST = 0x15, 0x16, 0x06, 0x07, 0x08, 0x0E
PID_SENTINEL, PID_TOPIC_NAME, PID_ENDPOINT_GUID = 0x01, 0x05, 0x5A
PUBLICATIONS_WRITER = bytes([0, 0, 3, 0xC2])

topic_of_writer = {}
bytes_of_writer = collections.Counter()
fragments = collections.defaultdict(list)


def learn_publication(parameters):
    found = {}
    while len(parameters) >= 4:
        key, size = struct.unpack_from('<HH', parameters)
        if key == PID_SENTINEL:
            break
        found[key], parameters = parameters[4:4 + size], parameters[4 + size:]
    if PID_TOPIC_NAME in found and PID_ENDPOINT_GUID in found:
        topic_of_writer[found[PID_ENDPOINT_GUID]] = found[PID_TOPIC_NAME][4:].split(b'\0')[0].decode()


def writers_in(rtps):
    """The writer that each submessage belongs to, with the submessage's size."""
    source, destination, at = rtps[8:20], None, 20
    while at + 4 <= len(rtps):
        kind, _, size = struct.unpack_from('<BBH', rtps, at)
        body, at = rtps[at + 4:at + 4 + size], at + 4 + size
        if kind == INFO_DST:
            destination = body
        elif kind in (DATA, DATA_FRAG):
            if kind == DATA and body[8:12] == PUBLICATIONS_WRITER:
                learn_publication(body[24:])
            yield source + body[8:12], size
        elif kind in (HEARTBEAT, GAP):
            yield source + body[4:8], size
        elif kind == ACKNACK and destination:
            yield destination + body[4:8], size


def count(frame):
    if frame[12:14] != b'\x08\x00' or frame[23] != socket.IPPROTO_UDP:
        bytes_of_writer[None] += len(frame)
        return
    datagram = (frame[26:34], frame[18:20])
    fragments[datagram].append(frame)
    if frame[20] & 0x20:  # more fragments follow
        return
    frames = fragments.pop(datagram)
    rtps = b''.join(one[34:] for one in frames)[8:]
    parts = (list(writers_in(rtps)) if rtps.startswith(b'RTPS') else []) or [(None, 1)]
    for writer, size in parts:
        bytes_of_writer[writer] += sum(map(len, frames)) * size / sum(size for _, size in parts)


def name_of(writer):
    if writer is None:
        return 'not DDS'
    topic = topic_of_writer.get(writer, 'unknown')
    is_built_in = writer[15] & 0xC0
    return 'discovery' if is_built_in or topic == 'ros_discovery_info' else topic.removeprefix('rt')


def report(*_):
    totals = collections.Counter()
    for writer, size in bytes_of_writer.items():
        totals[name_of(writer)] += round(size)
    _, missed = struct.unpack('II', tap.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
    print(json.dumps({'bytes': totals, 'missed': missed}), flush=True)


signal.signal(signal.SIGUSR1, report)
tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SO_RCVBUF_BYTES)
print('listening', flush=True)
while True:
    frame, (interface, _, direction, *_) = tap.recvfrom(1 << 16)
    if interface.startswith('port') and direction != socket.PACKET_OUTGOING:
        count(frame)
