"""Run Lua scripts as the firmware does, with the bindings that the gate uses."""

import struct
from collections.abc import Callable
from typing import Any

from sitl.builtin.board import Board
from sitl.builtin.flight import Reason
from sitl.builtin.scripting import Inbox
from sitl.mav import mavlink
from sitl.vehicle import SimulatorError

_MESSAGE = struct.Struct("<7xBBHB279s")
"""The firmware's `mavlink_message_t`: sender, id and payload."""

_FEWER_LOCALS = b"local " + b",".join([b"_"] * 100) + b";"
"""The firmware's Lua allows 100 locals, where others allow 200."""

# A script that overruns fails at every further instruction, so no pcall can save it.
_SCHEDULER = b"""
local bindings, complain = ...
local scripts = {}
local stamp = { toint = function(self) return self[1] end }
stamp.__index = stamp
local function overrun()
  debug.sethook(overrun, "", 1)
  if debug.getinfo(2, "S").source ~= "=scheduler" then error("exceeded time limit") end
end
local function environment()
  local env = { millis = function() return setmetatable({ bindings.millis() }, stamp) end }
  for name in ([[assert error ipairs math next pairs pcall select setmetatable string table
      tonumber tostring type]]):gmatch("%a+") do
    env[name] = _G[name]
  end
  for object, methods in pairs(bindings.objects) do
    env[object] = {}
    for name, method in pairs(methods) do
      env[object][name] = function(_, ...) return method(...) end
    end
  end
  env.mavlink.receive_chan = function()
    local message, at = bindings.receive()
    if message then return message, 0, setmetatable({ at }, stamp) end
  end
  return env
end
local function add(name, source)
  local chunk, problem = load(source, "@" .. name, "t", environment())
  if chunk then scripts[#scripts + 1] = { next = chunk, due = 0 } else complain(problem) end
end
local function run(now, budget)
  local removed = false
  for _, script in ipairs(scripts) do
    if script.next and now >= script.due then
      debug.sethook(overrun, "", budget)
      local ok, result, delay = pcall(script.next)
      debug.sethook()
      if not ok then complain(tostring(result)) end
      script.next, script.due = ok and result, now + (ok and delay or 0)
      removed = removed or not script.next
    end
  end
  return removed
end
local function clear() scripts = {} end
return add, run, clear
"""


def require_lupa() -> Any:
    try:
        from lupa import lua53
    except ImportError:
        raise SimulatorError("the built-in autopilot needs lupa 2: pip install -U lupa") from None
    return lua53


def _signed(stamp_ms: int) -> int:
    """The firmware's Lua has integers of 32 bits."""
    return (stamp_ms + 2**31) % 2**32 - 2**31


def _no_attributes(*_: object) -> None:
    raise AttributeError("scripts cannot look inside a binding")


class LuaScripts:
    def __init__(self, board: Board, inbox: Inbox, sources: dict[str, bytes]) -> None:
        self._board, self._inbox = board, inbox
        self._lua = require_lupa().LuaRuntime(
            encoding=None,
            register_eval=False,
            register_builtins=False,
            unpack_returned_tuples=True,
            attribute_filter=_no_attributes,
        )
        table = self._lua.table_from
        objects = {
            name.encode(): table({key.encode(): method for key, method in methods.items()})
            for name, methods in self._objects().items()
        }
        bindings = {
            b"objects": table(objects),
            b"millis": lambda: _signed(board.now_ms),
            b"receive": self._receive,
        }
        scheduler = self._lua.globals().load(_SCHEDULER, b"=scheduler")
        add, self._run, self._clear = scheduler(table(bindings), self._complain)
        for name, source in sorted(sources.items()):
            add(name.encode(), _FEWER_LOCALS + source)

    def run(self) -> None:
        budget = max(int(self._board.parameters["SCR_VM_I_COUNT"]), 1000)
        if self._run(self._board.now_ms, budget):
            self._lua.gccollect()

    def close(self) -> None:
        self._clear()
        self._lua.gccollect()

    def _complain(self, problem: bytes) -> None:
        self._board.say(mavlink.MAV_SEVERITY_CRITICAL, b"Lua: " + problem)

    def _receive(self) -> tuple[bytes, int] | None:
        if (got := self._inbox.get()) is None:
            return None
        msgid = (got.msgid & 0xFFFF, got.msgid >> 16)
        return _MESSAGE.pack(got.system, got.component, *msgid, got.payload), _signed(got.at_ms)

    def _objects(self) -> dict[str, dict[str, Callable[..., object]]]:
        board, inbox = self._board, self._inbox
        flight, outputs, parameters = board.flight, board.outputs, board.parameters

        def get(name: bytes) -> float | None:
            value = parameters.get(name.decode())
            return None if value is None else float(value)

        def write_function(function: int, pwm: int) -> None:
            if (output := outputs.find(function)) is not None:
                outputs.write(output, pwm)
                outputs.pwm[output] = outputs.wanted[output]

        def read_function(function: int) -> int | None:
            output = outputs.find(function)
            return None if output is None else outputs.wanted[output]

        def send_value(name: bytes, value: float) -> None:
            board.outbox.mav.named_value_float_send(board.stamp_ms, name, value)

        by_channel = {"get_output_pwm_chan": lambda output: outputs.wanted[output]}

        return {
            "ahrs": {
                "get_relative_position_NED_origin": lambda: board.navigation.has_position or None
            },
            "arming": {"is_armed": lambda: flight.armed},
            "gcs": {"send_text": board.say, "send_named_float": send_value},
            "mavlink": {"init": inbox.init, "register_rx_msgid": inbox.register},
            "param": {"get": get, "set": lambda name, value: parameters.set(name.decode(), value)},
            "SRV_Channels": {
                "find_channel": outputs.find,
                "get_emergency_stop": lambda: False,
                "get_output_pwm": read_function,
                "set_output_pwm": write_function,
                "set_output_pwm_chan": outputs.write,
                "set_output_pwm_chan_timeout": outputs.override,
                **(by_channel if board.firmware.overrides_expire else {}),
            },
            "vehicle": {
                "get_control_mode_reason": lambda: int(flight.reason),
                "get_mode": lambda: int(flight.mode),
                "set_mode": lambda mode: flight.set_mode(mode, Reason.SCRIPT),
            },
        }
