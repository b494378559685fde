import io
import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.audio import Unreadable, read_audio, read_clips, reading
from wordbench.storage.corpora import Clip

RATE = 16000
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def sweep(seconds=0.5, rate=RATE):
    """A rising tone, exact in 16 bits and never zero, in which no stretch looks like another."""
    time = (np.arange(round(seconds * rate)) + 1) / rate
    tone = np.sin(2 * np.pi * (300 * time + 400 * time**2 / seconds))
    return ((2 * np.round(tone * 6000) + 1) / 32768).astype(np.float32)


def encoded(samples, kind="WAV", subtype=None, rate=RATE):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=kind)
    return file.getvalue()


def clip(source, *times, channel=None):
    return Clip("", str(source), "", "", *times, channel=channel)


@pytest.fixture
def read(tmp_path):
    def read(data, name="a.wav", *times, channel=None):
        (tmp_path / name).write_bytes(data)
        return read_clips([clip(tmp_path / name, *times)], channel)[0]

    return read


def snr_db(samples, clean):
    clean = clean - clean.mean()
    return 10 * np.log10(np.sum(clean**2) / (np.sum((samples[: len(clean)] - clean) ** 2) + 1e-20))


LOSSLESS = [
    *(("WAV", subtype) for subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *((kind, "PCM_16") for kind in ("WAVEX", "RF64", "W64", "FLAC", "NIST", "AIFF", "AU", "CAF")),
]
LOSSY = [
    *(("WAV", subtype) for subtype in ("PCM_U8", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM")),
    *[("NIST", "ULAW"), ("MP3", None), ("OGG", "VORBIS"), ("OGG", "OPUS")],
]


@pytest.mark.parametrize(("kind", "subtype"), LOSSLESS)
def test_lossless_formats_give_the_same_samples(read, kind, subtype):
    plain = read(encoded(sweep()))
    assert snr_db(plain.samples, sweep()) > 100
    assert plain.samples.dtype == np.float32
    np.testing.assert_array_equal(read(encoded(sweep(), kind, subtype)).samples, plain.samples)


@pytest.mark.parametrize(("kind", "subtype"), LOSSY)
def test_lossy_formats_come_close(read, kind, subtype):
    assert snr_db(read(encoded(sweep(), kind, subtype)).samples, sweep()) > 15


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_a_file_keeps_its_rate(read, rate):
    audio = read(encoded(sweep(1, rate), rate=rate))
    assert (audio.rate_hz, audio.duration_s) == (rate, 1)


@pytest.mark.parametrize("name", ["A.WAV", "a.mp3", "a.raw", "a", os.fsdecode(b"\xe9[1].wav")])
def test_the_content_decides_the_format(read, name):
    assert snr_db(read(encoded(sweep(), "FLAC"), name).samples, sweep()) > 100


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (1, 0), (0, 1), (0.01, 1, 0)])
def test_stereo_with_a_dead_or_inverted_channel(read, gains):
    stereo = read(encoded(np.outer(sweep(), gains), subtype="FLOAT"))
    np.testing.assert_array_equal(stereo.samples, read(encoded(sweep())).samples)


def test_a_dead_channel_with_an_offset_is_still_dead(read):
    audio = read(encoded(np.column_stack([np.full(8000, 0.9), sweep()])))
    assert snr_db(audio.samples, sweep()) > 60


def test_a_named_channel(read, tmp_path):
    data = encoded(np.column_stack([sweep(), sweep()[::-1] / 2]))
    assert snr_db(read(data, channel=2).samples, sweep()[::-1] / 2) > 60
    (own,) = read_clips([clip(tmp_path / "a.wav", channel=1)], channel=2)
    assert snr_db(own.samples, sweep()) > 60
    assert read(data, channel=3) == Unreadable("channel 3 was asked for, and it has 2")
    with pytest.raises(InputError, match="counted from 1"):
        read(data, channel=0)


def test_dc_offset_goes_and_digital_silence_stays(read):
    samples = read(encoded(np.pad(sweep() + 0.25, (300, 900)))).samples
    assert not samples[:300].any()
    assert not samples[-900:].any()
    assert snr_db(samples[300:], sweep()) > 100


def test_silence_is_readable(read):
    np.testing.assert_array_equal(read(encoded(np.zeros(800))).samples, np.zeros(800))


def test_floats_on_an_integer_scale(read):
    assert snr_db(read(encoded(sweep() * 32768, subtype="FLOAT")).samples, sweep()) > 100


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFF000])
def test_a_streamed_wav_is_intact(read, size):
    data = bytearray(encoded(sweep()))
    data[4:8] = data[40:44] = struct.pack("<I", size)
    assert snr_db(read(data).samples, sweep()) > 100


@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_16"), *LOSSLESS, *LOSSY])
def test_a_truncated_file_is_named(read, kind, subtype):
    data = encoded(sweep(3), kind, subtype)
    assert "truncated" in read(data[: len(data) * 3 // 4]).reason


SHORTEN = b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
BAD_FILES = {
    "empty file": ("a.wav", b""),
    "a header with no sound": ("a.wav", encoded(np.zeros(0))),
    "never finished": ("a.wav", encoded(np.zeros(0)) + bytes(9000)),
    "damaged audio header": ("a.wav", encoded(sweep())[:30]),
    "1 of its 2 samples are NaN": ("a.wav", encoded(np.array([0, np.nan]), subtype="FLOAT")),
    "Git LFS pointer": ("a.wav", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n"),
    "a text file": ("a.au", b"These are my notes.\n" * 100),
    "a web page": ("a.wav", b"<!DOCTYPE html><title>Not found</title>"),
    "headerless": ("a.raw", encoded(sweep())[44:]),
    "M4A (MP4) audio, which needs ffmpeg": ("a.wav", b"\0\0\0\x20ftypM4A " + bytes(99)),
    "shorten-coded SPHERE audio, which needs ffmpeg": ("a.sph", SHORTEN.ljust(1100)),
    "rate of 1 Hz": ("a.wav", encoded(np.zeros(720_000), "WAV", "PCM_U8", 1)),
    "limit of 120 s": ("a.wav", encoded(np.zeros(4000 * 121), rate=4000)),
}


@pytest.mark.parametrize("reason", BAD_FILES)
def test_bad_files_are_named_for_what_they_are(read, reason, monkeypatch):
    monkeypatch.setenv("PATH", "")
    name, data = BAD_FILES[reason]
    assert reason in read(data, name).reason


def test_limits_are_checked_before_decoding(read, monkeypatch):
    monkeypatch.setattr(reading._SpanReader, "read", lambda *_: pytest.fail("decoded"))
    assert "limit" in read(encoded(np.zeros(8000 * 200), "FLAC", rate=8000)).reason


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe.wav")
    absent, folder, pipe = read_clips([clip(tmp_path / n) for n in ("absent.wav", "", "pipe.wav")])
    assert "not found" in absent.reason
    assert folder == pipe == Unreadable("a folder or device, not a file")
    with pytest.raises(InputError, match=r"absent\.wav: file not found"):
        read_audio(tmp_path / "absent.wav")


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="cannot count open files")
def test_no_file_is_left_open(read):
    before = len(os.listdir("/dev/fd"))
    for data in (encoded(sweep(), "FLAC"), b"\x01\x02" * 99, encoded(sweep())[:30]):
        read(data)
    assert len(os.listdir("/dev/fd")) == before


SPANS = [(4.0, 4.5), (0.25, 1.0), (0.5, 0.75), (0.6, 1.5), (5.5, 6.05), (0.25, 1.0)]


@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_16"), ("FLAC", "PCM_16"), *LOSSY[3:]])
def test_segments_are_cut_in_one_pass_and_do_not_depend_on_each_other(
    tmp_path, monkeypatch, kind, subtype
):
    (tmp_path / "long").write_bytes(encoded(sweep(6), kind, subtype))
    clips = [clip(tmp_path / "long", *span) for span in SPANS]
    alone = [read_clips([one])[0] for one in clips]
    decoded, original = [], reading._Decoder.buffer_read_into

    def counted(self, *arguments):
        decoded.append(original(self, *arguments))
        return decoded[-1]

    monkeypatch.setattr(reading._Decoder, "buffer_read_into", counted)
    for (start, end), audio, twin in zip(SPANS, read_clips(clips), alone, strict=True):
        np.testing.assert_array_equal(audio.samples, twin.samples)
        assert snr_db(audio.samples, sweep(6)[round(start * RATE) : round(end * RATE)]) > 15
    assert 0 < sum(decoded) <= 6.05 * RATE


def test_a_bad_segment_spoils_no_other(tmp_path):
    (tmp_path / "a.wav").write_bytes(encoded(sweep(1)))
    late, good = read_clips([clip(tmp_path / "a.wav", 0.5, 2), clip(tmp_path / "a.wav", 0.5, None)])
    assert "runs past the end of its recording, at 1 s" in late.reason
    assert good.duration_s == 0.5


def test_audio_at_a_url(tmp_path):
    url = f"memory://{tmp_path.name}/a.raw"
    locations.write_bytes(url, encoded(sweep(), "FLAC"))
    assert snr_db(read_audio(url).samples, sweep()) > 100
    assert "not found" in read_clips([clip(f"{url}x")])[0].reason


def test_a_real_stereo_sphere_file(shared):
    left, right = (read_audio(shared / "formats/lhotse/stereo.sph", channel) for channel in (1, 2))
    assert (left.rate_hz, left.duration_s, right.duration_s) == (8000, 1, 1)
    assert "it has 2" in read_clips([clip(shared / "formats/lhotse/stereo.sph")], 3)[0].reason


@needs_ffmpeg
@pytest.mark.parametrize(("codec", "least_db"), [("alac", 100), ("aac", 15)])
def test_m4a_goes_through_ffmpeg(read, tmp_path, codec, least_db):
    (tmp_path / "in.wav").write_bytes(encoded(sweep(2)))
    command = ["ffmpeg", "-v", "error", "-i", "in.wav", "-c:a", codec, "out.m4a"]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    data = (tmp_path / "out.m4a").read_bytes()
    assert snr_db(read(data, "-odd: name.wav").samples, sweep(2)) > least_db
    assert snr_db(read(data, "a.m4a", 0.5, 0.75).samples, sweep(2)[8000:12000]) > least_db
    assert "truncated or damaged M4A" in read(data[: len(data) // 2]).reason
    locations.write_bytes(f"memory://{tmp_path.name}/a.m4a", data)
    assert snr_db(read_audio(f"memory://{tmp_path.name}/a.m4a").samples, sweep(2)) > least_db


@needs_ffmpeg
@pytest.mark.parametrize(
    "options",
    ["-f flac", "-f ogg -c:a flac", "-f wav -c:a g722", "-f webm", "-f adts -write_id3v2 1"],
)
def test_other_codings_go_through_ffmpeg(read, options):
    command = ["ffmpeg", "-v", "error", "-f", "wav", "-i", "-", *options.split(), "-"]
    data = subprocess.run(command, input=encoded(sweep(2)), capture_output=True, check=True).stdout
    audio = read(data)
    assert audio.duration_s == pytest.approx(2, abs=0.12)
    assert audio.samples.std() == pytest.approx(sweep(2).std(), rel=0.1)
    if "wav" not in options:
        assert "truncated" in read(data[: len(data) * 9 // 10]).reason


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("order", [1, -1], ids=["noise first", "silence first"])
def test_a_variable_rate_mp3_that_states_no_length_is_read_whole(read, rate, channels, order):
    noise = np.random.default_rng(0).normal(0, 0.2, (rate, channels))
    data = encoded(np.pad(noise, ((0, 2 * rate), (0, 0)))[::order], "MP3", rate=rate)
    bare = data[data.index(data[:2], data.index(b"Xing")) :]
    assert b"Xing" not in bare
    assert 3 <= read(b"ID3\3\0\0\0\0\0\5" + bytes(5) + bare).duration_s < 3.25


def shorten(samples):
    """The simplest shorten stream: mono 16-bit, in blocks of 256 with no prediction."""

    def rice(value, bits):
        return "0" * (value >> bits) + "1" + (f"{value % (1 << bits):0{bits}b}" if bits else "")

    def long(value):
        return rice(value.bit_length(), 2) + rice(value, value.bit_length())

    stream = "".join(map(long, (5, 1, 256, 0, 0, 0)))
    for at, value in enumerate(samples.tolist()):
        if at % 256 == 0:
            stream += rice(0, 2) + rice(13, 3)
        stream += rice(2 * value if value >= 0 else -2 * value - 1, 14)
    stream += rice(4, 2)
    stream += "0" * (-len(stream) % 32)
    return b"ajkg\x02" + int(stream, 2).to_bytes(len(stream) // 8, "big")


@needs_ffmpeg
def test_shorten_coded_sphere_goes_through_ffmpeg(read):
    clean = sweep(0.512)
    fields = (
        f"channel_count -i 1\nsample_rate -i {RATE}\nsample_n_bytes -i 2\n"
        f"sample_count -i {len(clean)}\nsample_byte_format -s2 01\nend_head"
    )
    header = SHORTEN.replace(b"end_head", fields.encode()).ljust(1024)
    data = header + shorten((clean * 32768).astype(int))
    assert snr_db(read(data, "a.wv1").samples, clean) > 100
    assert "truncated" in read(data[: len(data) // 2], "a.wv1").reason
