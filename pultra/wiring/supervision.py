"""Serves for as long as this platform has the database, and waits for it in between."""

import logging
import os
import socket
import threading
from contextlib import suppress

from plant_model.problem import Problem
from plant_model.sink import SinkUnavailableError
from pultra.settings import Settings
from pultra.stores.locking import RETRY_SECONDS, StoppedError
from pultra.wiring.platform import running_platform
from pultra.wiring.serving import refusing, serving

log = logging.getLogger(__name__)

STOP_SECONDS = 20.0
_LOOK_SECONDS = 0.05


def serve_until(
    stop: threading.Event, settings: Settings, seed: Problem | None, listener: socket.socket
) -> None:
    threading.Thread(target=_force_exit_after, args=(stop,), name="stop", daemon=True).start()
    with suppress(StoppedError):
        while not stop.is_set():
            try:
                _serve_while_locked(stop, settings, seed, listener)
            except SinkUnavailableError as error:  # The database went down again as the plant was read.
                log.warning("Starting again: %s", error)
                stop.wait(RETRY_SECONDS)
    log.info("Stopped.")


def _serve_while_locked(
    stop: threading.Event, settings: Settings, seed: Problem | None, listener: socket.socket
) -> None:
    with (
        running_platform(settings, seed, stop, lambda: refusing(listener)) as platform,
        serving(platform.backend, listener, settings.planner_token) as url,
    ):
        print(f"Pultra is serving {platform.backend.plant.plant.name} at {url}", flush=True)
        while not stop.wait(_LOOK_SECONDS):
            if not platform.lock.holds:
                log.error(
                    "This platform has lost the database, and stands down so that another may take over."
                )
                platform.disconnect_broker()
                return


def _force_exit_after(stop: threading.Event) -> None:
    """A server that hangs must not hold the process. Ending it here is as safe as a crash."""
    stop.wait()
    threading.Event().wait(STOP_SECONDS)
    log.error("Not stopped after %.0f s, so ending at once. Nothing that was accepted is lost.", STOP_SECONDS)
    os._exit(1)
