"""A stand-in for the companion that sends the gate whatever a test tells it to."""

from pathlib import Path

from ftc.control.remix import Remix, mean_curve
from ftc.settings import ThrusterSettings
from hil.outputs import gate
from hil.outputs.gate import GateState
from sitl.mav import Mode
from tests.sitl.dive import Client, Dive

PWM = (1561, 1562, 1443, 1444)
"""Gentle, and nothing that ArduSub's mixer would give by chance."""
RELEASED_GATE = (Path(__file__).parent / "released_gate.lua").read_text()
"""The last that speaks only protocol 1."""
RELEASE = (0, 0, 0, 0)
CURVE = mean_curve(ThrusterSettings(), None)


def remix_of(count=8, dead=(), probe=None):
    """Motors count from 1."""
    motors = range(1, count + 1)
    return Remix.healthy(count)._replace(
        w=tuple(float(motor not in dead) for motor in motors),
        probe=tuple((probe or {}).get(motor, 0.0) for motor in motors),
    )


class GateDive(Dive):
    """While `commanded` or `remix` is set, `sender` answers each attitude sample."""

    def __init__(self, vehicle):
        super().__init__(vehicle)
        self.sender = self.router.add(Client(1, gate.COMPONENT))
        self.sender.every_frame = self._answer
        self.commanded = self.remix = None
        self.selftest = False
        self.tag = gate.tag(Mode.POSHOLD)
        self.age_ms = 0
        self._answered = None
        self.stream("ATTITUDE", 50)
        self.answer("ATTITUDE")

    @property
    def reports(self):
        """Each (version, state) that the gate has reported."""
        values = self.client.heard["NAMED_VALUE_FLOAT"]
        return [divmod(round(v.value), 100) for v in values if v.name == gate.STATUS_NAME]

    def report_hz(self, name=gate.STATUS_NAME):
        return sum(value.name == name for value in self.listen("NAMED_VALUE_FLOAT", 2)) / 2

    @property
    def remixed(self):
        """What the gate last said of the remix."""
        values = self.client.heard["NAMED_VALUE_FLOAT"]
        last = next((v for v in reversed(values) if v.name == gate.REMIX_NAME), None)
        return last and gate.RemixReport.read(last.value)

    @property
    def state(self):
        return GateState(self.reports[-1][1]) if self.reports else None

    @property
    def stamp_ms(self):
        return self.client.heard["ATTITUDE"][-1].time_boot_ms

    def send(self, pwm, age_ms=0):
        self.sender.override(*pwm, self.tag, (self.stamp_ms - age_ms) & 0xFFFF)

    def send_remix(self, remix, pwm=RELEASE, age_ms=0, version=gate.REMIX_VERSION, curve=CURVE):
        mode = self.vehicle.mode if pwm == RELEASE else self.tag & 0xFF
        stamp = (self.stamp_ms - age_ms) & 0xFFFF
        head = gate.HEADER.pack(version, len(remix.w), mode, self.selftest, stamp, *pwm)
        payload = (head + remix.pack(curve)).ljust(249, b"\0")
        self.sender.mav.v2_extension_send(0, 1, 1, gate.EXTENSION_TYPE, payload)

    def drive(self, pwm=PWM, mode=Mode.POSHOLD):
        if not self.vehicle.armed:
            self.arm(mode)
        self.commanded, self.tag = pwm, gate.tag(mode)
        assert self.run_until(lambda: self.pwm == pwm, 3), (self.state, self.station.texts)
        self.run(0.2)
        return self

    def obeys(self, pwm=PWM, seconds=0.5):
        self.commanded = pwm
        return self.run_until(lambda: self.pwm == pwm, seconds)

    def lets_go_in(self):
        """Seconds until no output has our PWM."""
        return self.time_until(lambda: all(map(int.__ne__, self.pwm, PWM)), 2)

    def pilot_has_control(self):
        self.commanded = None
        self.station.set_mode(Mode.MANUAL)
        self.station.arm()
        self.station.sticks(forward=1)
        return self.run_until(lambda: self.pwm == (1700,) * 4, 1.5)

    def said(self, text):
        return self.run_until(lambda: text in "".join(self.station.texts), 1)

    def _answer(self):
        if (self.commanded or self.remix) and self.stamp_ms != self._answered:
            self._answered = self.stamp_ms
            if self.remix:
                self.send_remix(self.remix, self.commanded or RELEASE, self.age_ms)
            else:
                self.send(self.commanded, self.age_ms)
