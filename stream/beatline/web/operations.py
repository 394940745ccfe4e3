"""The routes for whoever runs a gateway: health, metrics, and the events that were set aside."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from beatline.gateway.service import Gateway

_LISTED = 1000  # refused events


class Operations:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._journal, self._ward = gateway, gateway.journal, gateway.ward
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/health", self._health),
            web.get("/metrics", self._metrics),
            web.get("/api/refused", self._refused),
            web.post("/api/refused/retry", self._retry),
        ]

    def faults(self) -> list[str]:
        """What keeps samples from coming in, or events from going out."""
        store = self._journal.problem
        found = {"store": store and f"{store}, so the history is not being kept"}
        found |= {outlet.name: outlet.trouble.problem for outlet in self._ward.outlets}
        if intake := self._gateway.devices.intake:
            found["mqtt samples"] = intake.problem
        return [f"{name}: {problem}" for name, problem in found.items() if problem]

    def problems(self) -> list[str]:
        """The faults, and what else someone should look at."""
        journal, found = self._journal, self.faults()
        if journal.dropped:
            found.append(f"{journal.dropped} events were dropped while the store failed")
        if early := journal.retention.removed_early["episodes"]:
            found.append(f"{early} episodes were removed early, as the store is at its size limit")
        if self._gateway.config_problem:
            found.append(f"configuration: {self._gateway.config_problem}")
        found += [f"{each.name}: {each.warning}" for each in self._ward.outlets if each.warning]
        return found + [
            f"{name} refused {n} events" for name, n in journal.outbox.refused.items() if n
        ]

    def collect(self) -> Iterator[Metric]:
        """No metric names a patient."""
        journal, ward, count, gauge = (
            self._journal,
            self._ward,
            CounterMetricFamily,
            GaugeMetricFamily,
        )

        def by(
            kind: type, name: str, words: str, label: str, values: Mapping[str, float]
        ) -> Metric:
            family = kind(f"beatline_{name}", words, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            return family  # type: ignore[no-any-return]

        def outputs(values: Mapping[str, int]) -> dict[str, float]:
            return {outlet.name: values[outlet.name] for outlet in ward.outlets}

        unacknowledged = Counter(a.priority for a in ward.alarms.values() if not a.acknowledged)
        delivered = {outlet.name: outlet.delivered for outlet in ward.outlets}
        working = {outlet.name: not outlet.trouble.problem for outlet in ward.outlets}
        yield by(gauge, "patients", "Patients", "signal", self._signals())
        yield by(gauge, "alarms", "Alarms not acknowledged", "priority", unacknowledged)
        yield by(count, "events", "Events found", "type", ward.counts)
        yield by(
            count, "blocks", "Blocks of samples over MQTT", "outcome", self._gateway.devices.blocks
        )
        yield by(count, "delivered", "Events that an output took", "output", delivered)
        yield by(
            gauge, "waiting", "Events in the outbox", "output", outputs(journal.outbox.waiting)
        )
        yield by(gauge, "refused", "Events set aside", "output", outputs(journal.outbox.refused))
        yield by(gauge, "output_up", "Whether an output works", "output", working)
        early = journal.retention.removed_early
        yield by(count, "removed_early", "Removed for the store's size limit", "kind", early)
        yield count("beatline_samples", "Samples analysed", ward.samples)
        yield gauge("beatline_store_up", "Whether the store takes events", not journal.problem)
        is_in_force = not self._gateway.config_problem
        yield gauge("beatline_config_in_force", "Whether the file last read is", is_in_force)
        yield gauge("beatline_paused", "Patients whose alarms are paused", len(ward.pauses))
        yield count("beatline_dropped", "Events lost while the store was full", journal.dropped)
        yield gauge("beatline_held", "Events that wait in memory for the store", len(journal.held))
        yield gauge("beatline_store_bytes", "In use in the store", journal.retention.used_bytes)
        yield gauge(
            "beatline_turn_seconds", "The last turn of all patients", self._gateway.turn_seconds
        )

    def _signals(self) -> Counter[str]:
        return Counter(bed.signal for bed in self._ward.beds.values())

    async def _health(self, _: web.Request) -> web.Response:
        faults = self.faults()
        status = "failing" if faults else "ok"
        body = {
            "status": status,
            "problems": self.problems(),
            "patients": self._signals(),
            "dropped": self._journal.dropped,
            "removed_early": self._journal.retention.removed_early,
        }
        return web.json_response(body, status=503 if faults else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=generate_latest(self._registry), headers=headers)

    async def _refused(self, _: web.Request) -> web.Response:
        self._journal.outbox.save_receipts()
        return web.json_response(
            [
                {"output": output, "reason": reason, "event": json.loads(body)}
                for output, reason, body in self._journal.store.refused(_LISTED)
            ]
        )

    async def _retry(self, _: web.Request) -> web.Response:
        try:
            if self._journal.problem:
                raise sqlite3.OperationalError(self._journal.problem)
            count = self._journal.outbox.retry_refused()
        except sqlite3.Error as error:
            raise web.HTTPServiceUnavailable(
                text=f"the store cannot be written: {error}\n"
            ) from None
        for outlet in self._ward.outlets:
            outlet.rewind()
        return web.json_response({"retried": count})
