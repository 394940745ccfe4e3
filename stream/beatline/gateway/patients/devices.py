"""Connect each patient's device to their channel: a topic, or a feed."""

from collections import Counter, deque

from beatline.gateway.config import MQTT, Config, Patient
from beatline.gateway.feed import Feed
from beatline.gateway.inbox import Inbox
from beatline.gateway.mqtt.blocks import Device
from beatline.gateway.mqtt.intake import Intake
from beatline.gateway.outlet import Trouble
from beatline.gateway.ring import Rings
from beatline.sources.source import Notify


class Devices:
    def __init__(self, config: Config, rings: Rings, notify: Notify) -> None:
        self.blocks: Counter[str] = Counter()
        self.intake = Intake(config.mqtt, rings, self.blocks, notify) if config.mqtt else None
        self._config, self._notify = config, notify
        self._connected: dict[str, Feed | str] = {}  # or a topic
        self._last_feeds: dict[str, Feed] = {}  # by source

    def __contains__(self, patient: str) -> bool:
        return patient in self._connected

    @property
    def is_reading(self) -> bool:
        return any(feed.is_alive() for feed in self._last_feeds.values())

    def connect(self, patient: Patient, opened: deque[Inbox]) -> None:
        if patient.source == MQTT and patient.fs and self.intake:
            self._connected[patient.id] = topic = self._config.samples_topic(patient)
            opened.append(inbox := Inbox(patient.fs, patient.units or "counts", topic))
            self.intake.add(topic, Device(inbox, self.blocks, Trouble(patient.id, self._notify)))
            return
        former = self._last_feeds.get(patient.source)
        feed = Feed(
            patient,
            opened,
            lambda message: self._notify(f"{patient.id}: {message}"),
            former if former and former.stopping.is_set() else None,
        )
        self._connected[patient.id] = self._last_feeds[patient.source] = feed
        feed.start()

    def disconnect(self, patient: str) -> None:
        """It closes their inbox."""
        device = self._connected.pop(patient, None)
        if isinstance(device, Feed):
            device.close()
        elif device and self.intake:
            self.intake.remove(device)

    def disconnect_all(self) -> None:
        for patient in list(self._connected):
            self.disconnect(patient)
