"""What the core needs of a microcontroller, read from the linked images."""

import pytest

from hil.bench.monitor import flash_shares
from hil.port import footprint
from hil.port.build import MPS2_AN500, STM32F405

from .toolchains import MAIN_LOOP_AND_INTERRUPT_BYTES

TARGET_FLASH = 16 * 1024
LIMITS = {"flash": 22 * 1024, "state": 2 * 1024, "stack": 1024}


def measure(folder):
    return {
        "flash": footprint.sizes(folder / "monitor_alone.elf").flash,
        "state": footprint.symbol_size(folder / "firmware.elf", "monitor"),
        "stack": max(footprint.worst_stacks(folder / "monitor_alone.elf").values()),
    }


def missed(what, paper, measured):
    reason = f"{what} is {measured:,} bytes {'with' if paper else 'without'} the paper's rules, over {LIMITS[what]:,}"
    return pytest.param(what, paper, marks=pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))


@pytest.mark.parametrize(
    ("what", "paper"),
    [
        missed("flash", False, 28_561),
        missed("state", False, 2240),
        ("stack", False),
        missed("flash", True, 44_917),
        missed("state", True, 2856),
        missed("stack", True, 3312),
    ],
)
def test_the_monitor_keeps_to_its_limit(what, paper, images):
    assert measure(images(STM32F405, paper))[what] <= LIMITS[what]


@pytest.mark.xfail(strict=True, raises=AssertionError, reason=f"flash is 28,561 bytes, over {TARGET_FLASH:,}")
def test_the_monitor_without_its_optional_parts_meets_its_target_for_flash(images):
    assert measure(images(STM32F405, False))["flash"] <= TARGET_FLASH


def test_the_shares_of_flash_add_up_to_the_image_and_name_every_part(images, tmp_path):
    flash = measure(images(STM32F405, False))["flash"]
    parts, kinds = flash_shares(tmp_path)
    assert parts.total() == kinds.total() == flash
    assert all(parts[f"csrc/{part}"] > 2000 for part in ("sensors", "navigation", "detection", "trust", "monitor"))
    assert 0 < parts["the C library"] < 1000 and 0 < parts["tables and padding"] < 500
    assert len(kinds) == 6 and min(kinds.values()) > 1000


@pytest.mark.parametrize(("paper", "flash_kib", "state"), [(False, 28, 2240), (True, 44, 2880)])
def test_the_monitor_does_not_grow_further_past_its_limits(paper, flash_kib, state, images):
    """Lower these ceilings as the monitor shrinks."""
    measured = measure(images(STM32F405, paper))
    assert measured["flash"] <= flash_kib * 1024 and measured["state"] <= state


@pytest.mark.parametrize("build", [(STM32F405, True, True), (STM32F405, False), (MPS2_AN500, False)])
def test_nothing_is_linked_but_the_core_and_the_memory_functions(build, images):
    """So there is no heap, no stdio, no libm and no arithmetic in software, whether on doubles or not."""
    folder = images(*build)
    ours = set().union(*map(footprint.functions, folder.parent.rglob("*.obj")))
    for image in ("firmware", "monitor_alone", "estimator_alone"):
        assert footprint.functions(folder / f"{image}.elf") - ours <= {"memcpy", "memmove", "memset"}, image


@pytest.mark.parametrize("paper", [True, False])
def test_the_papers_core_is_in_the_firmware_unless_it_is_left_out(paper, images):
    linked = footprint.functions(images(STM32F405, paper) / "firmware.elf")
    assert any("estimator" in function for function in linked) == paper


def test_the_optional_sensors_and_calibration_are_in_the_monitor_unless_they_are_left_out(images):
    whole, lean = (
        footprint.functions(images(*build) / "monitor_alone.elf")
        for build in [(STM32F405, True, True), (STM32F405, True)]
    )
    added = {
        f"rfc_monitor_{name}" for name in ("second_gps", "flow", "range", "odometry", "sensors", "calibrate", "learned")
    }
    assert added <= whole and not added & lean and not any("odometer" in function for function in lean)


@pytest.mark.parametrize("part", ["monitor", "estimator"])
def test_the_core_has_no_global_state_and_fits_the_firmwares_stack(part, images):
    folder = images(STM32F405, True, True)
    (compiled,) = folder.parent.rglob(f"{part}_all.c.obj")
    assert footprint.sizes(compiled).ram == 0
    assert 0 < max(footprint.worst_stacks(folder / f"{part}_alone.elf").values()) < 4096 - MAIN_LOOP_AND_INTERRUPT_BYTES
