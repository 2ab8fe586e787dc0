from contextlib import ExitStack

import pytest

from physical_gateway.mqtt.link import Link


@pytest.fixture
def link():
    """`link(url, *subscriptions)` starts a link, whose `heard` lists its messages."""
    links = []

    def start(url, *subscriptions, wait=True, **options):
        heard = []
        started = Link(url, f"link{len(links)}", subscriptions, lambda *got: heard.append(got), **options)
        started.heard = heard
        links.append(started)
        cleanup.callback(started.stop)
        started.start()
        assert not wait or started.wait_connected(30), started.last_error
        return started

    with ExitStack() as cleanup:
        yield start
