"""Publishing messages after a block's input has ended.

A Python block learns of that end only in `stop()`. By then the scheduler has told the subscribers
of its message ports to finish, and they may never read another message. So the block hides them
from the scheduler except while it publishes, and tells them to finish itself.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pmt


class HiddenSubscribers:
    """Make one at each start: GNU Radio subscribes every connected port anew before it."""

    def __init__(self, gateway: Any) -> None:
        self._gateway = gateway
        ports = gateway.message_ports_out()
        self._subscriptions = []
        for port in (pmt.vector_ref(ports, index) for index in range(pmt.length(ports))):
            targets = gateway.message_subscribers(port)
            self._subscriptions += [(port, pmt.nth(i, targets)) for i in range(pmt.length(targets))]
        self._hide()

    @contextmanager
    def shown(self) -> Iterator[None]:
        for port, target in self._subscriptions:
            self._gateway.message_port_sub(port, target)
        try:
            yield
        finally:
            self._hide()

    def finish(self) -> None:
        """Tell them that no more messages will come."""
        with self.shown():
            self._gateway.notify_msg_neighbors()

    def _hide(self) -> None:
        for port, target in self._subscriptions:
            self._gateway.message_port_unsub(port, target)
