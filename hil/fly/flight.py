"""One closed-loop flight. It routes frames between the autopilot and the daemon, and keeps what happened."""

import contextlib
import dataclasses
import math
import struct
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from firmware_bridge.config import Config
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Frame
from firmware_bridge.mavlink.telemetry import Telemetry
from firmware_bridge.responses.settings import Site
from hil.attacks import Attack, Coverage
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
from resilient_fc.status import Checkpoint, Mode

_SILENCE_S = 30.0
"""Wall time in which the autopilot's clock must advance."""
_STILL_STEERING_S = 3.0
"""A daemon that commanded this recently is taken to be flying the vehicle."""


class Job(NamedTuple):
    scenario: Scenario
    response: str
    vehicle: Vehicle
    config: Config


class Restarted(NamedTuple):
    t: float
    samples_before: int
    checkpoint: Checkpoint | None
    """What the new daemon found."""


@dataclass
class Flown:
    """Times are on the autopilot's clock."""

    job: Job
    autopilot: str
    world: World
    """As the vehicle could simulate it."""
    attack: Attack
    """It starts when it first reached the vehicle."""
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
    disarmed_t: float | None = None
    disturbed_t: float = math.inf
    """The last moment at which an attack, a response or a failsafe kept the vehicle from its plan."""
    waypoints_left: int = 0
    restarted: Restarted | None = None
    plan_ended_t: float = math.inf


def fly(job: Job, folder: Path) -> Flown:
    """`folder` must be empty. It receives flight.tlog and the files of the daemon and of a launched SITL."""
    with contextlib.ExitStack() as stack:
        world = dataclasses.replace(job.scenario.world, endurance_s=job.scenario.endurance_s)
        sensors, airframe = job.scenario.sensors.before_take_off(), job.scenario.flight.airframe
        rig = stack.enter_context(open_rig(job.vehicle, world, sensors, folder, airframe))
        loop = _Loop(rig, stack.enter_context((folder / "flight.tlog").open("wb")))
        pilot = Pilot(rig, job.scenario, lambda: job.response != "report" and loop.response_is_flying())
        if job.vehicle.kind == "link":
            stack.callback(loop.tidy_up, pilot)
        loop.run(rig.prepare())
        with contextlib.closing(LockstepDaemon(_daemon_config(job, rig.world), folder / "daemon.log")) as daemon:
            restart, moment_s = job.scenario.restart, job.scenario.restart.moment_s(world)
            kill_s = math.inf if moment_s is None else moment_s
            loop.run(pilot.fly(), daemon, lambda: pilot.start_t + kill_s, restart.down_s)

        station, name = rig.station, "built-in" if job.vehicle.kind == "built-in" else rig.firmware.NAME
        before = loop.witness.parameters_before
        attack = _as_felt(pilot.attack, station.track)
        if attack.kind != pilot.attack.kind:
            rig.notes.append("The attack never reached the vehicle.")
        if moment_s is not None and loop.restarted is None:
            rig.notes.append("The flight was over before the daemon's restart.")
        return Flown(
            job=job,
            autopilot=f"{name} {station.version}".strip(),
            world=rig.world,
            attack=attack,
            start_t=pilot.start_t,
            pilot_landing_t=pilot.landing_t,
            track=list(station.track),
            samples=loop.samples,
            witness=loop.witness,
            autopilot_texts=[(t, text) for t, text in station.texts if t >= pilot.start_t],
            unrestored=[name for name, value in before.items() if station.parameters.get(name) != value],
            longest_step_s=rig.longest_step_s,
            notes=rig.notes,
            disarmed_t=None if station.armed else station.disarmed_t,
            disturbed_t=pilot.disturbed_t,
            waypoints_left=len(pilot.waypoints_left),
            restarted=loop.restarted,
            plan_ended_t=pilot.plan_ended_t,
        )


def _as_felt(attack: Attack, track: Sequence[TrueState]) -> Attack:
    if attack.transmitter is None:
        return attack
    coverage = Coverage(attack)
    start_t = next((state.t for state in track if coverage.update(state.t, state.position_m)), None)
    if start_t is None:
        return Attack()
    duration_s = None if attack.end_s is None else attack.end_s - start_t
    return dataclasses.replace(attack, start_s=start_t, duration_s=duration_s)


def _daemon_config(job: Job, world: World) -> Config:
    sites = tuple(
        Site(name=f"site {number}", lat_deg=lat_deg, lon_deg=lon_deg)
        for number, point in enumerate(job.scenario.protection.sites, 1)
        for lat_deg, lon_deg in [to_lat_lon(world.lat_deg, world.lon_deg, *point)]
    )
    use_home = job.scenario.protection.uses_home(job.response)
    response = dataclasses.replace(job.config.response, action=job.response, sites=sites, use_home=use_home)
    return dataclasses.replace(job.config, response=response)


class _Loop:
    def __init__(self, rig: Rig, tlog: BinaryIO) -> None:
        self.witness = Witness()
        self.samples: list[Sample] = []
        self.restarted: Restarted | None = None
        self._rig, self._station, self._tlog = rig, rig.station, tlog
        self._telemetry = Telemetry()
        self._epoch_s = time.time()

    def response_is_flying(self) -> bool:
        """In an emergency, and after it while the daemon steers or the autopilot ends the flight for it."""
        witness, station = self.witness, self._station
        handed_over = bool(witness.commands) and station.mode in self._rig.firmware.HOMING_MODES
        return witness.mode == Mode.EMERGENCY or station.t - witness.last_command_t < _STILL_STEERING_S or handed_over

    def run(
        self,
        script: Script,
        daemon: LockstepDaemon | None = None,
        kill_t: Callable[[], float] = lambda: math.inf,
        down_s: float = 0.0,
    ) -> None:
        """A daemon cannot answer before the autopilot's first heartbeat of its life. What a restarted one would have
        heard until then is delivered with that heartbeat, and read after it.
        """
        station, introduced, up_t = self._station, False, 0.0
        early: list[Frame] = []
        answers: list[bytes] = []
        last_t, last_wall_s = station.t, time.monotonic()
        for _ in script:
            frames = self._rig.step(answers)
            if daemon and self.restarted is None and station.t >= kill_t():
                self.restarted = Restarted(station.t, len(self.samples), daemon.restart())
                self._telemetry, introduced, early, up_t = Telemetry(), False, [], station.t + down_s
            if not introduced and station.t >= up_t:
                introduced = any(map(self._is_heartbeat, frames))
                frames = early = (early if self.restarted else []) + frames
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
        is_new = self._telemetry.autopilot is None and self.restarted is not None
        for frame in sorted(frames, key=lambda frame: not self._is_heartbeat(frame)) if is_new else frames:
            self.samples += self._telemetry.take(frame)
        for frame in answers:
            self.witness.hear(self._station.t, frame, self._station.parameters)
        stamp = struct.pack(">Q", round((self._epoch_s + self._station.t) * 1e6))
        self._tlog.writelines(stamp + frame.raw for frame in (*frames, *answers))
        return [frame.raw for frame in answers]
