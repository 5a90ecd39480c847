import io
import sys

import pytest

from firmware_bridge import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_by_half_the_work(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_REDRAW_S", 0.0)
    with progress.progress_bar("replay", 1000) as bar:
        bar.advance(500)
        bar.clear()
    return stream.getvalue()


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_bar_shows_on_a_terminal_and_leaves_nothing_behind(has_tqdm, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_S", 0.0)
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    shown = shown_by_half_the_work(Terminal(), monkeypatch)
    assert "replay:  50%" in shown
    assert shown.endswith("\r") and "\n" not in shown


def test_short_work_and_redirected_output_get_no_bar(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_S", 3600.0)
    assert shown_by_half_the_work(Terminal(), monkeypatch).strip() == ""
    monkeypatch.setattr(progress, "_DELAY_S", 0.0)
    assert shown_by_half_the_work(io.StringIO(), monkeypatch) == ""
