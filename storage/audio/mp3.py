"""MP3 files that do not state their length.

libsndfile estimates such a file's length from its first frame and reads no further, which
silently cuts the end off variable-rate audio. Counting the frames and saying so prevents that.
"""

from typing import BinaryIO

_KBPS_MPEG1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KBPS_MPEG2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_RATES_HZ = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}


def after_tag(head: bytes) -> int:
    """Find where the sound starts in a file that may begin with an ID3 tag."""
    if not head.startswith(b"ID3") or len(head) < 10:
        return 0
    size = sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(head[6:10])))
    return size + (20 if head[5] & 16 else 10)


def with_stated_length(file: BinaryIO, head: bytes) -> bytes | None:
    """Return the stream behind a new Xing frame, or None if it has one or is not layer III."""
    start = after_tag(head)
    if not start and not _frame_bytes(head[:4]):
        return None
    file.seek(start)
    first = file.read(48)
    if not _frame_bytes(first[:4]) or b"Xing" in first or b"Info" in first:
        return None
    data = first + file.read()
    at = frames = 0
    while at >= 0:
        length = _frame_bytes(data[at : at + 4])
        if length and at + length <= len(data):
            at, frames = at + length, frames + 1
        else:
            at = data.find(b"\xff", at + 1)
    # No checksum, and a bit rate at which the frame has room for the count.
    header = bytes([255, data[1] | 1, data[2] & 0x0C | 0x90, data[3]])
    is_mono, is_mpeg1 = data[3] >> 6 == 3, data[1] >> 3 & 3 == 3
    side_bytes = (17 if is_mono else 32) if is_mpeg1 else (9 if is_mono else 17)
    xing = header + bytes(side_bytes) + b"Xing\0\0\0\1" + frames.to_bytes(4, "big")
    return xing.ljust(_frame_bytes(header), b"\0") + data


def _frame_bytes(header: bytes) -> int:
    """Return the length of the layer III frame that these four bytes begin, or else 0."""
    if len(header) < 4 or header[0] != 255 or header[1] & 0xE6 != 0xE2:
        return 0
    version, rate = header[1] >> 3 & 3, header[2] >> 2 & 3
    kbps = (_KBPS_MPEG1 if version == 3 else _KBPS_MPEG2)[header[2] >> 4]
    if version not in _RATES_HZ or rate == 3 or not kbps:
        return 0
    bytes_per_kbps_hz = 144_000 if version == 3 else 72_000
    return bytes_per_kbps_hz * kbps // _RATES_HZ[version][rate] + (header[2] >> 1 & 1)
