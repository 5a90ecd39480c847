"""Static checks, and the ways in which users build the C."""

import re

import pytest

from hil.port.build import CSRC, NO_PAPER, build, run_tool

from .toolchains import ESTIMATOR, FRAMER, MONITOR, READER, RELATIVE, STRICT_CMAKE, WARNINGS, needs

AUTOPILOT_WARNINGS = ["-Wfloat-equal", "-Wundef", "-Wcast-align", "-Wbad-function-cast"]
PORTABLE = [*ESTIMATOR, *MONITOR, FRAMER, READER, CSRC / "ports" / "main.c", CSRC / "ports" / "protocol.c"]
HOSTED = [CSRC / "logs" / "logs.c", RELATIVE]


@pytest.mark.parametrize("paper", ["-URFC_NO_PAPER", "-DRFC_NO_PAPER"])
@pytest.mark.parametrize("precision", ["-URFC_DOUBLE", "-DRFC_DOUBLE"])
@pytest.mark.parametrize("compiler", ["gcc", "clang", "arm-none-eabi-gcc"])
def test_compiles_freestanding_without_warnings(compiler, precision, paper):
    needs(compiler)
    flags = ["-std=c11", "-ffreestanding", "-fsyntax-only", *WARNINGS, *AUTOPILOT_WARNINGS, precision, f"-I{CSRC}"]
    if compiler == "clang" and precision == "-DRFC_DOUBLE":
        flags.append("-Wno-double-promotion")  # there, widening the protocol's floats is meant
    assert run_tool(compiler, *flags, paper, *PORTABLE) == ""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_what_only_the_extension_has_compiles_without_warnings(compiler):
    needs(compiler)
    assert run_tool(compiler, "-std=c11", "-fsyntax-only", *WARNINGS, "-DRFC_DOUBLE", f"-I{CSRC}", *HOSTED) == ""


@pytest.mark.parametrize("left_out", ["EXTRA_SENSORS", "CALIBRATION", "EXTRA_SENSORS CALIBRATION PAPER"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_any_optional_part_can_be_left_out(compiler, left_out, tmp_path):
    needs(compiler)
    flags = ["-std=c11", *WARNINGS, *(f"-DRFC_NO_{part}" for part in left_out.split()), f"-I{CSRC}"]
    assert (
        run_tool(compiler, *flags, *MONITOR, CSRC / "examples" / "monitor.c", "-lm", "-o", tmp_path / "example") == ""
    )
    assert "alarm" in run_tool(tmp_path / "example")


@pytest.mark.parametrize("standard", ["c++11", "c++17"])
def test_the_headers_compile_as_the_autopilots_cpp(standard):
    needs("g++")
    flags = [f"-std={standard}", "-fsyntax-only", *WARNINGS, "-Wfloat-equal", "-Wundef", "-xc++"]
    assert run_tool("g++", *flags, *CSRC.glob("rfc_*.h")) == ""


@pytest.mark.parametrize(
    "arguments",
    [
        ["-DRFC_NO_PAPER", *ESTIMATOR, *MONITOR, CSRC / "ports", CSRC / "examples"],
        # Joined in one unit, a local of the estimator may share its name with a helper of the monitor.
        ["--suppress=shadowFunction", *MONITOR],
        ["-URFC_DOUBLE", FRAMER, READER],
        ["-DRFC_DOUBLE", READER, *HOSTED],
    ],
    ids=["apart", "joined", "mavlink-float", "mavlink-double"],
)
def test_cppcheck_finds_nothing(arguments):
    needs("cppcheck")
    options = ["--enable=warning,style,performance,portability", "--std=c11", "--inline-suppr", "--quiet"]
    options += ["--error-exitcode=1", "-D__GNUC__", f"-I{CSRC}", f"-I{CSRC / 'ports'}"]
    options.append("--suppress=unusedStructMember")  # it does not see members that only initialisers name
    assert run_tool("cppcheck", *options, *arguments) == ""


def test_every_source_of_a_part_is_in_a_translation_unit():
    units = {*ESTIMATOR, *MONITOR, FRAMER, READER, *HOSTED}
    parts = {source for source in CSRC.glob("*/*.c") if source.parent.name not in ("examples", "ports")}
    included = {
        unit.parent / name
        for unit in units
        for name in re.findall(r'#include "(.+\.c)"', unit.read_text(encoding="utf-8"))
    }
    assert parts - units == included - units


@pytest.mark.parametrize("source", [ESTIMATOR[0], MONITOR[0]], ids=["estimator", "monitor"])
def test_fast_math_is_refused(source):
    needs("gcc")
    with pytest.raises(RuntimeError, match="fast-math"):
        run_tool("gcc", "-fsyntax-only", "-ffast-math", source)


def test_examples_catch_their_jump(tmp_path):
    needs("cmake")
    examples = build(tmp_path, CSRC, STRICT_CMAKE, NO_PAPER, "-DCMAKE_C_FLAGS_RELEASE=-O1") / "examples"
    assert run_tool(examples / "estimator_example").splitlines()[:2] == [
        "step 100: normal, x = 0.0 m, escape in 343 steps",
        "step 200: emergency, x = 0.0 m, escape in 243 steps",
    ]
    printed = run_tool(examples / "monitor_example")
    assert re.findall(r"([\d.]+) s: alarm", printed) in (["30.0"], ["30.2"], ["30.4"])
    assert "40.0 s: emergency, latitude 47.3977" in printed


@pytest.mark.parametrize(("option", "printed"), [("RFC_DOUBLE", "8 50 3 0 1"), ("RFC_NO_PAPER", "4 50 3 3 1")])
def test_a_cpp_project_with_fast_math_can_use_the_cmake_target(option, printed, tmp_path):
    """The option must reach the user's files too, or the library would write past the user's monitor."""
    needs("cmake", "c++")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(user C CXX)\nadd_compile_options(-ffast-math)\n"
        f'set({option} ON)\nadd_subdirectory("{CSRC.as_posix()}" core)\n'
        "add_executable(user user.cpp)\ntarget_link_libraries(user resilient_fc::core)\n"
    )
    (tmp_path / "user.cpp").write_text(
        '#include "rfc_estimator.h"\n#include "rfc_monitor.h"\n#include <cstdio>\n'
        "int main() { rfc_estimator e; rfc_estimator_model m = {}; rfc_real zeros[16] = {};\n"
        "rfc_monitor monitor; rfc_monitor_config paper = rfc_monitor_defaults(); paper.paper_rules = true;\n"
        'std::printf("%zu %g %d %d", sizeof(rfc_real), paper.tolerance_m,'
        " rfc_estimator_init(&e, &m, zeros, zeros), rfc_monitor_init(&monitor, &paper));\n"
        f'#ifdef {option}\nstd::printf(" 1");\n#endif\n}}\n'
    )
    unoptimised = ["-DCMAKE_C_FLAGS_RELEASE=", "-DCMAKE_CXX_FLAGS_RELEASE="]
    assert run_tool(build(tmp_path / "build", tmp_path, *unoptimised) / "user") == printed
