"""Static checks, and the ways in which users build the C."""

import re

import pytest

from hil.port.build import CSRC, build, run_tool

from .toolchains import ESTIMATOR, MONITOR, WARNINGS, needs

AUTOPILOT_WARNINGS = ["-Wfloat-equal", "-Wundef", "-Wcast-align", "-Wbad-function-cast"]
PORTABLE = [*ESTIMATOR, *MONITOR, CSRC / "ports" / "main.c", CSRC / "ports" / "protocol.c"]


@pytest.mark.parametrize("precision", ["-URFC_DOUBLE", "-DRFC_DOUBLE"])
@pytest.mark.parametrize("compiler", ["gcc", "clang", "arm-none-eabi-gcc"])
def test_compiles_freestanding_without_warnings(compiler, precision):
    needs(compiler)
    flags = ["-std=c11", "-ffreestanding", "-fsyntax-only", *WARNINGS, *AUTOPILOT_WARNINGS, precision, f"-I{CSRC}"]
    if compiler == "clang" and precision == "-DRFC_DOUBLE":
        flags.append("-Wno-double-promotion")  # there, widening the protocol's floats is meant
    assert run_tool(compiler, *flags, *PORTABLE) == ""


def test_cppcheck_finds_nothing():
    needs("cppcheck")
    options = ["--enable=warning,style,performance,portability", "--std=c11", "--inline-suppr", "--quiet"]
    options += ["--error-exitcode=1", "-D__GNUC__", f"-I{CSRC}", f"-I{CSRC / 'ports'}"]
    options.append("--suppress=unusedStructMember")  # it does not see members that only initialisers name
    assert run_tool("cppcheck", *options, CSRC) == ""


@pytest.mark.parametrize("source", [ESTIMATOR[0], MONITOR[0]], ids=["estimator", "monitor"])
def test_fast_math_is_refused(source):
    needs("gcc")
    with pytest.raises(RuntimeError, match="fast-math"):
        run_tool("gcc", "-fsyntax-only", "-ffast-math", source)


def test_examples_catch_their_jump(tmp_path):
    needs("cmake")
    examples = build(tmp_path, CSRC, "-DCMAKE_C_FLAGS_RELEASE=-O1") / "examples"
    assert run_tool(examples / "estimator_example").splitlines()[:2] == [
        "step 100: normal, x = 0.0 m, escape in 343 steps",
        "step 200: emergency, x = 0.0 m, escape in 243 steps",
    ]
    printed = run_tool(examples / "monitor_example")
    assert re.findall(r"([\d.]+) s: alarm", printed) in (["30.0"], ["30.2"], ["30.4"])
    assert "40.0 s: emergency, latitude 47.3977" in printed


def test_a_cpp_project_with_fast_math_can_use_the_cmake_target(tmp_path):
    needs("cmake", "c++")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(user C CXX)\nadd_compile_options(-O0 -ffast-math)\n"
        f'set(RFC_DOUBLE ON)\nadd_subdirectory("{CSRC.as_posix()}" core)\n'
        "add_executable(user user.cpp)\ntarget_link_libraries(user resilient_fc::core)\n"
    )
    (tmp_path / "user.cpp").write_text(
        '#include "rfc_estimator.h"\n#include "rfc_monitor.h"\n#include <cstdio>\n'
        "int main() { rfc_estimator e; rfc_estimator_model m = {}; rfc_real zeros[16] = {};\n"
        'std::printf("%zu %g %d", sizeof(rfc_real), rfc_monitor_defaults().tolerance_m,'
        " rfc_estimator_init(&e, &m, zeros, zeros)); }\n"
    )
    assert run_tool(build(tmp_path / "build", tmp_path) / "user") == "8 50 3"
