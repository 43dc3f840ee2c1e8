"""Read and write a live autopilot's parameters."""

from collections.abc import Iterable, Iterator
from typing import Any

from hil.errors import RunError
from hil.link import requests
from hil.setup.client import Client
from hil.vehicle.telemetry import AUTOPILOT

_READ_S, _ARMED_READ_S = 0.02, 0.08
"""Between reads. They share the autopilot's queue with the sticks and with rov-ftc's commands."""
_LAST_ANSWER_S = 0.4
_TRIES = 5
_LIST_PAUSE_S = 2.0


def read_named(client: Client, names: Iterable[str]) -> dict[str, float]:
    """Those of `names` that the vehicle has. Unlike a full download, this slows no stream.

    An autopilot does not answer for a name that it lacks, so only repeated silence shows that.
    """
    missing = dict.fromkeys(names)
    values: dict[str, float] = {}

    def listen(duration_s: float) -> None:
        for answer in _answers(client, duration_s):
            if answer.param_id in missing:
                del missing[answer.param_id]
                values[answer.param_id] = answer.param_value

    for _ in range(_TRIES):
        for name in list(missing):
            requests.read_parameter(client.sender, client.telemetry, name)
            listen(_ARMED_READ_S if client.telemetry.armed else _READ_S)
        if missing:
            listen(_LAST_ANSWER_S)
    # Silence from a link that has just died must not read as absent parameters.
    client.is_armed()
    return values


def read_all(client: Client) -> dict[str, tuple[float, int]]:
    """Every parameter's value and MAVLink type."""
    mav, target = client.sender.mav, (client.telemetry.system, AUTOPILOT)
    answer = client.ask(lambda: mav.param_request_list_send(*target), "PARAM_VALUE", _is_listed)
    if answer is None:
        raise client.silence("its parameters")
    count = answer.param_count
    by_index = {}
    while answer is not None:
        by_index[answer.param_index] = answer
        if len(by_index) >= count:
            break
        answer = client.wait("PARAM_VALUE", _LIST_PAUSE_S, _is_listed)
    rows = [by_index.get(index) or _read_index(client, index) for index in range(count)]
    return {row.param_id: (row.param_value, row.param_type) for row in rows}


def write(client: Client, name: str, value: float) -> None:
    """Set a whole-number parameter, and wait until the autopilot confirms it."""
    echo = client.ask(
        lambda: requests.set_parameter(client.sender, client.telemetry, name, value),
        "PARAM_VALUE",
        lambda echo: echo.param_id == name and echo.param_value == value,
    )
    if echo is None:
        raise RunError(f"the autopilot did not accept {name} = {value:g}")


def _answers(client: Client, duration_s: float) -> Iterator[Any]:
    return (one for one in client.messages(duration_s) if one.get_type() == "PARAM_VALUE")


def _is_listed(answer: Any) -> bool:
    """An answer to a read by name, perhaps someone else's, has no valid index."""
    return bool(answer.param_index < answer.param_count)


def _read_index(client: Client, index: int) -> Any:
    answer = client.ask(
        lambda: client.sender.mav.param_request_read_send(
            client.telemetry.system, AUTOPILOT, b"", index
        ),
        "PARAM_VALUE",
        lambda answer: answer.param_index == index,
    )
    if answer is None:
        raise client.silence(f"parameter number {index}")
    return answer
