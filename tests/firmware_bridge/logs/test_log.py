"""What holds for every format."""

import gzip
import os
import random
import zlib

import pytest

from firmware_bridge.logs import NotALog, open_log, source
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from hil.log_writers import DataFlashWriter
from resilient_fc.errors import InputError
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, Reboot, VehicleSample
from tests.firmware_bridge.logs.reading import FORMATS, flown_log, flown_samples, read, states

every_format = pytest.mark.parametrize("format", FORMATS)


def write(tmp_path, data, name="flight.dat"):
    (tmp_path / name).write_bytes(data)
    return tmp_path / name


def measurements(samples):
    return {sample for sample in samples if type(sample) in (ImuSample, AttitudeSample, BaroSample)}


@every_format
def test_format_is_told_by_content_whatever_the_name(format, tmp_path):
    log = open_log(write(tmp_path, flown_log(format), "vol d'été 1.BIN"))
    assert log.format == format
    assert list(log) == list(log) != []
    assert log.damage.notes() == []


@pytest.mark.parametrize("format", FORMATS[1:])
def test_onboard_log_gives_back_what_was_flown(format):
    samples, _ = read(flown_log(format))
    assert [sample.t for sample in samples] == sorted(sample.t for sample in samples)
    for kind, tolerance in ((ImuSample, 1e-5), (AttitudeSample, 1e-5), (BaroSample, 0.01), (GpsSample, 0.006)):
        flown = [sample for sample in flown_samples() if type(sample) is kind and sample.t > 0]
        found = [sample for sample in samples if type(sample) is kind and sample.t > 0]
        assert len(found) == len(flown)
        for ours, true in zip(found, flown, strict=True):
            assert ours == pytest.approx(true, abs=tolerance)
    assert states([sample for sample in samples if type(sample) is VehicleSample])[-3:] == [
        ("multicopter", False, False),
        ("multicopter", True, False),
        ("multicopter", True, True),
    ]


@every_format
@pytest.mark.parametrize("chunk_bytes", [3, 257, 4096])
def test_result_does_not_depend_on_how_the_file_is_cut_into_chunks(format, chunk_bytes):
    data = flown_log(format)[:30_000]
    data = data[:15_000] + bytes(700) + data[15_300:]
    assert read(data, chunk_bytes=chunk_bytes) == read(data)


@every_format
def test_truncated_log_is_read_to_its_last_record_and_says_so(format):
    data = flown_log(format)
    whole = measurements(read(data)[0])
    notes = []
    for cut in range(len(data) // 2, len(data) // 2 + 3):
        samples, damage = read(data[:cut])
        assert measurements(samples) <= whole
        assert 9 < samples[-1].t < 11
        notes += damage.notes()
    assert len(notes) >= 2


@every_format
@pytest.mark.parametrize("harm", ["random", "zeros", "ones", "removed"])
def test_damaged_stretches_are_skipped_and_invent_no_sample(format, harm):
    data, generator = bytearray(flown_log(format)), random.Random(1)
    whole, _ = read(bytes(data))
    for tenth in (8, 6, 4, 2):
        at = len(data) * tenth // 10 + generator.randrange(50)
        filling = {"random": generator.randbytes(999), "zeros": bytes(999), "ones": b"\xff" * 999, "removed": b""}
        data[at : at + 999] = filling[harm]
    samples, damage = read(bytes(data))
    assert measurements(samples) <= measurements(whole)
    assert len(samples) > 0.9 * len(whole)
    assert Reboot not in map(type, samples)
    assert any("unreadable" in note for note in damage.notes())


@every_format
def test_log_whose_first_bytes_are_damaged_is_still_read(format):
    samples, _ = read(b"\0" * 7 + flown_log(format)[7:], ImuSample)
    assert len(samples) > 900


@every_format
def test_two_logs_joined_have_a_reboot_between_them(format):
    samples, _ = read(flown_log(format) * 2)
    (reboot,) = (sample for sample in samples if type(sample) is Reboot)
    assert reboot.t < 1
    assert samples[-1].t > 19


@every_format
def test_gzip_gives_the_same_samples(format, tmp_path):
    data = flown_log(format)
    packed = gzip.compress(data[:50_000], 1) + gzip.compress(data[50_000:], 1) + bytes(100)
    taken = []
    log = open_log(write(tmp_path, packed), progress=taken.append)
    assert list(log) == read(data)[0]
    assert log.damage.notes() == []
    assert sum(taken) == len(packed)


@pytest.mark.parametrize("ending", [b"", b"\xff" * 5000], ids=["truncated", "corrupt"])
def test_broken_gzip_is_read_up_to_the_fault(ending, tmp_path):
    data, packer = flown_log("dataflash"), zlib.compressobj(wbits=31)
    half = packer.compress(data[: len(data) // 2]) + packer.flush(zlib.Z_SYNC_FLUSH)
    log = open_log(write(tmp_path, half + ending))
    assert 8 < list(log)[-1].t < 11
    assert any("gzip" in note for note in log.damage.notes())


def test_decompression_bomb_is_refused_early(tmp_path):
    bomb = gzip.compress(flown_log("dataflash")[:2000]) + gzip.compress(bytes(1 << 20)) * 4000
    taken = []
    with pytest.raises(InputError, match="limit of 200 times its size"):
        list(open_log(write(tmp_path, bomb), progress=taken.append))
    assert sum(taken) < len(bomb) / 50


def test_file_above_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_LOG_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        open_log(write(tmp_path, flown_log("tlog")))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (b"file,role\n" * 50, "not a tlog, DataFlash or ULog"),
        (random.Random(2).randbytes(1 << 20), "not a tlog, DataFlash or ULog"),
        (b"PK\x03\x04" + zlib.compress(flown_log("dataflash")), "unpack it first"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=["empty", "text", "noise", "zip", "lfs"],
)
def test_other_files_are_named_for_what_they_are(data, cause, tmp_path):
    with pytest.raises(NotALog, match=f"flight.dat: .*{cause}"):
        open_log(write(tmp_path, data))


def test_missing_file_and_pipe_are_refused_without_waiting(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        open_log(tmp_path / "absent.bin")
    os.mkfifo(tmp_path / "pipe.bin")
    with pytest.raises(InputError, match="not a regular file"):
        open_log(tmp_path / "pipe.bin")


def test_telemetry_log_that_carries_a_log_download_is_still_a_telemetry_log(tmp_path):
    download = mavlink.MAVLink_log_data_message(1, 0, 90, flown_log("dataflash")[:90])
    data = bytes(8) + Encoder(1, 1).encode(download) + flown_log("tlog")
    assert open_log(write(tmp_path, data)).format == "tlog"


def test_telemetry_log_names_the_vehicles_that_it_did_not_follow(tmp_path):
    heartbeat = mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3)
    path = write(tmp_path, flown_log("tlog") + bytes(8) + Encoder(7, 1).encode(heartbeat))
    log = open_log(path)
    assert list(log) == list(open_log(path, system=1))
    assert log.damage.notes() == ["ignored other vehicles: system 7"]
    with pytest.raises(InputError, match=r"lacks a HEARTBEAT from system 9 \(it has system 1, 7\)"):
        list(open_log(path, system=9))


@pytest.mark.parametrize("as_text", [False, True])
def test_an_sdlog2_file_is_named_as_such(as_text, tmp_path):
    log = DataFlashWriter({"ATT": "fff Roll,Pitch,Yaw", "TIME": "Q StartTime"}, as_text)
    (tmp_path / "log001.bin").write_bytes(log.header() + log.record("TIME", StartTime=1) + log.record("ATT"))
    with pytest.raises(InputError, match="an sdlog2 log of PX4"):
        open_log(tmp_path / "log001.bin")
