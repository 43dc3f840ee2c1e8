"""The gate's own remix, without the rest of the gate or an autopilot."""

from collections.abc import Sequence

from ftc.control.remix import Remix, mean_curve
from ftc.settings import ThrusterSettings
from sitl.builtin.lua import require_lupa

_CALLER = b"""
local source, pwm_min, pwm_max = ...
FTC_MATHS_ONLY = true
local read_remix, mix, horizontals, verticals, two_verticals = assert(load(source))()
local wiring, remix = { pwm_min = pwm_min, pwm_max = pwm_max }, nil
for motor, direction in ipairs({ select(4, ...) }) do
  wiring[motor] = motor <= 4 and -direction or direction
end
local function read(body, count)
  remix = assert(read_remix(body, 1, count), "not a thruster's curve")
end
local function apply(correcting, ...)
  local pwm, faulty = { ... }, remix.faulty
  for motor = 1, #remix do
    if pwm[motor] == 0 then
      pwm[motor], faulty = false, faulty | 1 << motor - 1
    end
  end
  local upright = #remix == 8 and verticals or two_verticals
  for bits, group in pairs({ [0x0F] = horizontals, [0xF0] = upright }) do
    local corrects = correcting and faulty & bits ~= 0
    if corrects or remix.probed & bits ~= 0 then
      mix(remix, group, pwm, wiring, corrects, true)
    end
  end
  for motor = 1, #remix do
    pwm[motor] = pwm[motor] or 0
  end
  return table.unpack(pwm)
end
return read, apply
"""


class Remixer:
    """`gate` is the script's source, and `directions` are each motor's `MOT_n_DIRECTION`."""

    def __init__(
        self,
        gate: str,
        thrusters: ThrusterSettings,
        directions: Sequence[int] | None = None,
        pwm_min: int = 1100,
        pwm_max: int = 1900,
    ) -> None:
        self._thrusters = thrusters
        lua = require_lupa().LuaRuntime(encoding=None, register_eval=False)
        signs = [1] * 8 if directions is None else map(int, directions)
        self._read, self._apply = lua.execute(_CALLER, gate.encode(), pwm_min, pwm_max, *signs)
        self._last: tuple[Remix, float | None] | None = None

    def apply(
        self,
        mixer_pwm: Sequence[int],
        remix: Remix,
        volts: float | None = None,
        manual: bool = False,
    ) -> tuple[int, ...]:
        """What reaches each ESC, for the mixer's PWM of every motor; 0 is one with no output.

        `manual` is a self-test in MANUAL, where only the probe applies.
        """
        if len(mixer_pwm) != len(remix.w) or len(remix.w) not in (6, 8):
            raise ValueError(f"{len(mixer_pwm)} widths and {len(remix.w)} thrusters: need 6 or 8")
        if (remix, volts) != self._last:
            self._read(remix.pack(mean_curve(self._thrusters, volts)), len(remix.w))
            self._last = remix, volts
        widths: tuple[int, ...] = self._apply(not manual, *map(int, mixer_pwm))
        return widths
