"""A port, a pipe or a file, read in a thread of its own, so that it can block no one."""

import threading
from collections import deque
from contextlib import closing

import numpy as np

from beatline.errors import BeatlineError
from beatline.sources import DECIMAL_MARKS
from beatline.sources.opening import is_live, open_source
from beatline.sources.source import Block, Notify, Options, Source, paced

from .backoff import Backoff
from .config import Patient
from .inbox import Inbox

_FULL_POLL = 0.1  # seconds
_LONGEST_PAUSE = 5.0  # seconds; a patient waits unmonitored for a device that has been plugged in


class Feed(threading.Thread):
    """It adds an inbox to `opened` each time that the source opens.

    `former` is a feed that has been stopped, and may still hold the same source.
    """

    def __init__(
        self, patient: Patient, opened: deque[Inbox], notify: Notify, former: "Feed | None" = None
    ) -> None:
        super().__init__(daemon=True)
        self.stopping, self._changing = threading.Event(), threading.Lock()
        self._former = former
        self._inbox: Inbox | None = None
        self._patient, self._opened, self._notify = patient, opened, notify
        decimal = patient.decimal and DECIMAL_MARKS[patient.decimal]
        self._options = Options(
            patient.fs, patient.units, patient.lead, patient.baud, patient.protocol, decimal
        )

    def close(self) -> None:
        """Nothing more goes into an inbox, however long the thread takes to end."""
        with self._changing:
            self.stopping.set()
            if self._inbox:
                self._inbox.is_closed = True

    def run(self) -> None:
        if self._former:
            self._former.join()
        self._former = None
        name, backoff, complaint = self._patient.source, Backoff(_LONGEST_PAUSE), ""
        while not self.stopping.is_set():
            live, source = is_live(name), None
            try:
                source = open_source(name, self._options, self._notify)
                backoff, complaint = Backoff(_LONGEST_PAUSE), ""
                self._read(source, live)
            except (BeatlineError, OSError) as error:
                if str(error) != complaint:
                    self._notify(f"error: {error}")
                complaint = str(error)
            if self.stopping.is_set():
                return
            if name == "-" or (source and not live):
                self._notify(f"{name} has ended")
                return
            self.stopping.wait(backoff.next())

    def _read(self, source: Source, live: bool) -> None:
        inbox = Inbox(source.fs, source.units, f"{self._patient.source} {source.lead}")
        blocks = source.blocks if live else paced(source.blocks, source.fs * self._patient.speed)
        try:
            with closing(source.blocks):
                for block in blocks:
                    while inbox.is_full and not self.stopping.wait(_FULL_POLL):
                        pass
                    if not self._put(inbox, block):
                        return
        finally:
            inbox.is_closed = True

    def _put(self, inbox: Inbox, block: Block) -> bool:
        """Say whether to go on."""
        with self._changing:
            if self.stopping.is_set():
                return False
            if inbox is not self._inbox:
                self._inbox = inbox
                self._opened.append(inbox)
            if len(block):
                inbox.put(np.ascontiguousarray(block, np.float64))
            return True
