"""One closed-loop flight. It routes frames between the autopilot and the daemon, and keeps what happened."""

import contextlib
import dataclasses
import struct
import time
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from firmware_bridge.config import Config
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Frame
from firmware_bridge.mavlink.telemetry import Telemetry
from firmware_bridge.responses.settings import Site
from hil.attacks import Attack
from hil.fly.daemon import LockstepDaemon
from hil.fly.pilot import Pilot
from hil.fly.scenario import Scenario
from hil.fly.vehicles import Vehicle, open_rig
from hil.fly.witness import Witness
from hil.sim import World
from hil.sitl.rig import Rig
from hil.sitl.station import FlightError, Script, TrueState
from resilient_fc.geodesy import to_lat_lon
from resilient_fc.samples import Sample
from resilient_fc.status import Mode

_SILENCE_S = 30.0
"""Wall time in which the autopilot's clock must advance."""


class Job(NamedTuple):
    scenario: Scenario
    response: str
    vehicle: Vehicle
    config: Config


@dataclass
class Flown:
    """Times are on the autopilot's clock."""

    job: Job
    autopilot: str
    world: World
    """As the vehicle could simulate it."""
    attack: Attack
    start_t: float
    pilot_landing_t: float | None
    track: list[TrueState]
    samples: list[Sample]
    """What the daemon's monitor was given."""
    witness: Witness
    autopilot_texts: list[tuple[float, str]]
    unrestored: list[str]
    """Parameters that the daemon changed and did not put back."""
    longest_step_s: float
    notes: list[str]


def fly(job: Job, folder: Path) -> Flown:
    """`folder` must be empty. It receives flight.tlog and the files of the daemon and of a launched SITL."""
    with contextlib.ExitStack() as stack:
        rig = stack.enter_context(open_rig(job.vehicle, job.scenario.world, folder))
        loop = _Loop(rig, stack.enter_context((folder / "flight.tlog").open("wb")))
        pilot = Pilot(rig, job.scenario, lambda: job.response != "report" and loop.witness.mode == Mode.EMERGENCY)
        if job.vehicle.kind == "link":
            stack.callback(loop.tidy_up, pilot)
        loop.run(rig.prepare())
        with contextlib.closing(LockstepDaemon(_daemon_config(job, rig.world), folder / "daemon.log")) as daemon:
            loop.run(pilot.fly(), daemon)

        station, name = rig.station, "built-in" if job.vehicle.kind == "built-in" else rig.firmware.NAME
        before = loop.witness.parameters_before
        return Flown(
            job=job,
            autopilot=f"{name} {station.version}".strip(),
            world=rig.world,
            attack=pilot.attack,
            start_t=pilot.start_t,
            pilot_landing_t=pilot.landing_t,
            track=list(station.track),
            samples=loop.samples,
            witness=loop.witness,
            autopilot_texts=[(t, text) for t, text in station.texts if t >= pilot.start_t],
            unrestored=[name for name, value in before.items() if station.parameters.get(name) != value],
            longest_step_s=rig.longest_step_s,
            notes=rig.notes,
        )


def _daemon_config(job: Job, world: World) -> Config:
    sites = tuple(
        Site(name=f"site {number}", lat_deg=lat_deg, lon_deg=lon_deg)
        for number, point in enumerate(job.scenario.protection.sites, 1)
        for lat_deg, lon_deg in [to_lat_lon(world.lat_deg, world.lon_deg, *point)]
    )
    response = dataclasses.replace(job.config.response, action=job.response, sites=sites, use_home=not sites)
    return dataclasses.replace(job.config, response=response)


class _Loop:
    def __init__(self, rig: Rig, tlog: BinaryIO) -> None:
        self.witness = Witness()
        self.samples: list[Sample] = []
        self._rig, self._station, self._tlog = rig, rig.station, tlog
        self._telemetry = Telemetry()
        self._epoch_s = time.time()

    def run(self, script: Script, daemon: LockstepDaemon | None = None) -> None:
        station, introduced = self._station, False
        answers: list[bytes] = []
        last_t, last_wall_s = station.t, time.monotonic()
        for _ in script:
            frames = self._rig.step(answers)
            introduced = introduced or any(self._is_heartbeat(frame) for frame in frames)
            answers = self._consult(daemon, frames) if daemon and introduced and frames else []
            if station.t > last_t:
                last_t, last_wall_s = station.t, time.monotonic()
            elif time.monotonic() - last_wall_s > _SILENCE_S:
                what = "sent no heartbeat" if station.heartbeat is None else "sent no new ATTITUDE"
                raise FlightError(f"the autopilot {what} for {_SILENCE_S:g} s")

    def tidy_up(self, pilot: Pilot) -> None:
        """Leave a vehicle that outlives the test on the ground, with honest GPS and its parameters as they were."""
        with contextlib.suppress(FlightError):
            if self._rig.feeds_gps:
                self._rig.begin_attack(Attack())
                self.run(pilot.land())
                for name, value in self.witness.parameters_before.items():  # The daemon may have been cut short.
                    if value is not None:
                        self._station.parameters_found.setdefault(name, value)
                self.run(self._rig.restore_parameters())

    def _is_heartbeat(self, frame: Frame) -> bool:
        return (frame.message_id, frame.system, frame.component) == (
            mavlink.MAVLINK_MSG_ID_HEARTBEAT,
            *self._station.address,
        )

    def _consult(self, daemon: LockstepDaemon, frames: list[Frame]) -> list[bytes]:
        answers = daemon.exchange(frames)
        for frame in frames:
            self.samples += self._telemetry.take(frame)
        for frame in answers:
            self.witness.hear(self._station.t, frame, self._station.parameters)
        stamp = struct.pack(">Q", round((self._epoch_s + self._station.t) * 1e6))
        self._tlog.writelines(stamp + frame.raw for frame in (*frames, *answers))
        return [frame.raw for frame in answers]
