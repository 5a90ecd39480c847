"""The configuration file, and the flags that override it."""

import argparse
import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.tables import load_file
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Config:
    version: int = FORMAT_VERSION
    monitor: MonitorConfig = field(default_factory=MonitorConfig)
    daemon: DaemonSettings = field(default_factory=DaemonSettings)
    response: ResponseSettings = field(default_factory=ResponseSettings)

    def __post_init__(self) -> None:
        if self.version != FORMAT_VERSION:
            raise InputError(f"version must be {FORMAT_VERSION} for this release, not {self.version}")


def load_config(path: str | Path | None) -> Config:
    """Without a path, the defaults. No file is looked for."""
    return Config() if path is None else load_file(Config, path)


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="TOML settings; flags override them")
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="M",
        help=f"position error in metres that the escape time counts down to (default {MonitorConfig.tolerance_m:g})",
    )


def config_from_arguments(arguments: argparse.Namespace) -> Config:
    config = load_config(arguments.config)
    if arguments.tolerance is None:
        return config
    try:
        monitor = dataclasses.replace(config.monitor, tolerance_m=arguments.tolerance)
    except InputError as error:
        raise InputError(f"--tolerance: {error}") from error
    return dataclasses.replace(config, monitor=monitor)
