"""Everything that the page can change, and when. There is no way here to arm or to fly."""

import functools
from collections.abc import Callable
from typing import Any

from hil.errors import RunError
from hil.extension.switch import set_may_drive
from hil.service import relay
from hil.service.locks import try_lock
from hil.service.web import jobs
from hil.service.web.files import Files
from hil.service.web.jobs import Job, Jobs
from hil.service.web.live import current_status, is_armed
from hil.service.web.site import RefusedError, Site

Body = dict[str, Any]


class Actions:
    """Each takes a request's body, and raises RefusedError or does it."""

    def __init__(self, site: Site, files: Files) -> None:
        self.jobs = Jobs()
        self._site, self._files = site, files
        self._config = [f"--config={site.config}"] if site.config else []
        self.by_name: dict[str, Callable[[Body], Job | None]] = {
            **{kind: functools.partial(self._set_up, kind) for kind in jobs.SETUP},
            "drive": self._drive,
            "selftest": self._selftest,
            "replay": self._replay,
            "report": self._report,
            "replaced": self._replaced,
            "stop": self._stop,
        }

    def obstacles(self, status: dict[str, Any]) -> dict[str, str]:
        """Why each kind of change cannot be made now; empty if it can."""
        armed = is_armed(status)
        change = selftest = ""
        if status["service"] != "running":
            change = selftest = "rov-ftc is not running, so it cannot tell if the vehicle is armed."
        elif status.get("mission"):
            change = selftest = "rov-ftc has a mission to fly."
        elif armed is None:
            change = selftest = "The autopilot is silent, so it is not known if it is armed."
        elif armed:
            change = "Disarm the vehicle first."
        else:
            selftest = "Arm the vehicle first, from your ground station. This page cannot."
        if status.get("phase") == "passive":
            selftest = "rov-ftc is only watching, so it may not turn a propeller."
        shared = (self._site.runtime / relay.FILE_NAME).exists()
        setup = change or ("" if shared else "This rov-ftc does not share its link with the page.")
        return {"change": change, "setup": setup, "selftest": selftest}

    def _require(self, kind: str) -> None:
        if obstacle := self.obstacles(current_status(self._site))[kind]:
            raise RefusedError(obstacle)

    def _set_up(self, kind: str, body: Body) -> Job:
        if kind != "check":
            _require_confirmation(body)
        self._require("setup")
        site = self._site

        def work(job: Job) -> None:
            # `setup_running` holds the lock for an instant, when it looks.
            for _ in range(10):
                if lock := try_lock(site.runtime / jobs.SETUP_LOCK):
                    with lock:
                        arguments = [str(site.runtime), f"--out={site.state}", *self._config]
                        return jobs.run_worker(job, arguments, jobs.LONGEST_SETUP_S)
                job.stopping.wait(0.05)
            raise RunError("another page is setting up this vehicle")

        return self.jobs.start(kind, work)

    def _drive(self, body: Body) -> None:
        if not self._site.extension:
            raise RefusedError("Only the BlueOS extension has this switch.", 404)
        if not isinstance(on := body.get("on"), bool):
            raise RefusedError('"on" must be true or false.', 400)
        if on:  # Taking the thrusters from rov-ftc must be possible at any time.
            _require_confirmation(body)
            self._require("change")
            self.jobs.refuse_if_running(jobs.SETUP)
        set_may_drive(self._site.state, on)

    def _selftest(self, body: Body) -> Job:
        _require_confirmation(body)
        self._require("selftest")
        return self.jobs.start("selftest", lambda job: jobs.run_selftest(job, self._site.runtime))

    def _replay(self, body: Body) -> Job:
        log, key = self._files.log(body.get("log")), body["log"]

        def work(job: Job) -> None:
            arguments = [str(log.absolute()), f"--out={self._files.new_replay(key)}", *self._config]
            jobs.run_worker(job, arguments, jobs.LONGEST_DISK_S)

        return self.jobs.start("replay", work, key)

    def _report(self, body: Body) -> Job:
        folder = self._files.run(body.get("run")).absolute()
        return self.jobs.start(
            "report",
            lambda job: jobs.run_worker(job, [str(folder)], jobs.LONGEST_DISK_S),
            folder.name,
        )

    def _replaced(self, body: Body) -> None:
        _require_confirmation(body)
        self._require("change")
        if type(number := body.get("thruster")) is not int:
            raise RefusedError('"thruster" must be its number.', 400)
        self._files.history(body.get("vehicle")).mark_replaced(number)

    def _stop(self, body: Body) -> Job | None:
        """A check would leave streams raised, and an install half done, so those run to the end."""
        if (kind := body.get("job")) not in ("selftest", *jobs.DISK):
            raise RefusedError("Only a self-test, a replay or a report can be stopped.", 400)
        if job := self.jobs.running([kind]):
            job.stopping.set()
        return job


def _require_confirmation(body: Body) -> None:
    if body.get("confirm") is not True:
        raise RefusedError('This needs a confirmation: "confirm": true.', 400)
