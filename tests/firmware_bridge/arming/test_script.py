"""The script that `arming-script` prints, run by Lua 5.3, as in ArduPilot, on stand-ins for the bindings."""

import shutil
import subprocess

import pytest

from resilient_fc.cli import main

BINDINGS = """
values, armed, verdict = {}, false, "waiting"
param = {
    add_table = function(_, _, prefix) table_prefix = prefix; return true end,
    add_param = function(_, _, _, name) values[table_prefix .. name] = 5; return true end,  -- as last stored
}
function Parameter(name)
    assert(values[name])
    return {get = function() return values[name] end, set = function(_, value) values[name] = value end}
end
arming = {
    get_aux_auth_id = function() return 2 end,
    is_armed = function() return armed end,
    set_aux_auth_passed = function(_, id) assert(id == 2); verdict = "passed" end,
    set_aux_auth_failed = function(_, id, text) assert(id == 2 and #text < 42); verdict = "failed" end,
}
local update, delay_ms = dofile("rfc_arming.lua")
function after(ms)
    while ms > 0 do ms = ms - delay_ms; update, delay_ms = update() end
    print(verdict)
end
"""


@pytest.mark.parametrize(
    ("story", "verdicts"),
    [
        pytest.param("after(0) after(200)", "passed passed", id="a value from before the boot refuses nothing"),
        pytest.param("tell(5) after(200) after(4500) after(800)", "failed failed passed", id="the daemon dies"),
        pytest.param("tell(5) after(4000) tell(5) after(4000)", "failed failed", id="the alarm goes on"),
        pytest.param("tell(5) after(200) tell(0) after(200)", "failed passed", id="the alarm ends"),
        pytest.param("tell(1e9) after(5500) tell(-1) after(200)", "passed passed", id="a slip of the hand"),
        pytest.param(
            "tell(5) after(200) armed = true after(200) armed = false after(200)",
            "failed passed passed",
            id="a forced arming leaves nothing behind",
        ),
    ],
)
def test_the_script_refuses_only_while_it_is_told_to(story, verdicts, tmp_path, capsys):
    lua = shutil.which("lua5.3") or pytest.skip("needs Debian's lua5.3")
    assert main(["arming-script"]) == 0
    (tmp_path / "rfc_arming.lua").write_text(capsys.readouterr().out)
    program = f"{BINDINGS} function tell(seconds) values.RFC_REFUSE_S = seconds end {story}"
    result = subprocess.run([lua, "-e", program], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.stdout.split() == verdicts.split(), result.stderr
