import multiprocessing
import threading

import pytest

from application_layer.planning.settings import Planning
from application_layer.planning.worker import SearchWorker
from application_layer.search.run import Goal
from tests.support.floor import small_plant


def test_a_killed_worker_fails_one_search_and_the_next_gets_a_new_one():
    worker = SearchWorker(Planning(search_seconds=0.3, workers=1))
    worker.start()
    [process] = [child for child in multiprocessing.active_children() if child.name == "search"]
    threading.Timer(0.1, process.kill).start()
    try:
        with pytest.raises(RuntimeError, match="its process died"):
            worker(small_plant(), (), Goal())
        assert worker(small_plant(), (), Goal()).schedules[0].objectives.satisfaction == 2
    finally:
        worker.stop()
