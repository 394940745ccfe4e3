"""Admit, discharge and change patients. A change is checked whole before any of it is made."""

import json
import re
import time

from beatline.errors import BeatlineError
from beatline.gateway.bed import Bed
from beatline.gateway.config import MQTT, Config, Patient
from beatline.gateway.config_file import check_together, read_patient
from beatline.gateway.scheduler import Scheduler
from beatline.gateway.storage.records import Admission, Listing
from beatline.gateway.ward import Ward

from .devices import Devices
from .merging import Wanted, merge
from .register import Register
from .settings import DEVICE, Keys, difference, is_another, keys_of, only, patched

FILE = "file"  # in the record, for who did it
_LOCAL_DEVICE = re.compile(
    r"/dev/(tty[A-Za-z.][\w.-]*|cu\.[\w.-]+|(rfcomm|pts/)\d+|serial/by-\w+/[^/]+)"
    r"|polar://[\w:-]+"
)


class Roster:
    def __init__(
        self, config: Config, register: Register, ward: Ward, scheduler: Scheduler, devices: Devices
    ) -> None:
        self.config, self.register = config, register
        self._ward, self._scheduler, self._devices = ward, scheduler, devices
        listing = ward.journal.store.listing()
        self._listing: Keys | None = listing and json.loads(listing.content)

    @property
    def overruled(self) -> list[str]:
        """Those whom the file lists, but who have been discharged through the routes."""
        listed = {id for id, each in self.register.present.items() if each.is_listed}
        return [id for id in self._listed if id not in listed]

    def load(self, file: Config) -> None:
        """Take its limits and its patients."""
        listed = {patient.id: keys_of(patient) for patient in file.patient}
        listing: Keys = {"limits": file.limits, "patients": listed}
        self._apply(merge(self._listed, listed, self._present()), file.limits, FILE)
        if limits := difference((self._listing or listing)["limits"], file.limits):
            self._ward.log("change", FILE, None, {"limits": limits})
        if listing != self._listing:
            self._ward.journal.keep(Listing(json.dumps(listing)))
        self._listing = listing

    def admit(self, keys: Keys, by: str) -> str:
        patient = self._read(patched({}, keys))
        if patient.id in self.register.present:
            raise BeatlineError(f"id: {patient.id} is on the ward: discharge that patient first")
        wanted = Wanted(keys_of(patient), is_listed=False, is_new=True)
        self._apply(self._present() | {patient.id: wanted}, self.config.limits, by)
        return patient.id

    def change(self, id: str, patch: Keys, by: str) -> None:
        present = self._present()
        before = present[id].keys
        keys = keys_of(self._read(patched(before, patch), before["source"]))
        if keys["id"] != id or is_another(before, keys):
            raise BeatlineError("that would be another patient: discharge this one, and admit them")
        self._apply(present | {id: present[id]._replace(keys=keys)}, self.config.limits, by)

    def discharge(self, id: str, by: str) -> None:
        staying = {other: each for other, each in self._present().items() if other != id}
        self._apply(staying, self.config.limits, by)

    @property
    def _listed(self) -> dict[str, Keys]:
        return self._listing["patients"] if self._listing else {}

    def _present(self) -> dict[str, Wanted]:
        admissions = {id: self.register.present[id] for id in self._ward.beds}
        return {id: Wanted(json.loads(a.settings), a.is_listed) for id, a in admissions.items()}

    def _read(self, keys: Keys, own_source: str = MQTT) -> Patient:
        """The token must not open any file on this machine, or any address near it."""
        patient = read_patient(keys)
        known = {MQTT, own_source, *(each["source"] for each in self._listed.values())}
        source = patient.source
        if source not in known and not _LOCAL_DEVICE.fullmatch(source):
            raise BeatlineError(
                f'source: must be "{MQTT}", a serial port such as /dev/ttyUSB0, polar://ADDRESS, '
                "or one that the configuration file names"
            )
        return patient

    def _apply(self, wanted: dict[str, Wanted], limits: Keys, by: str) -> None:
        patients = [read_patient(each.keys) for each in wanted.values()]
        config = self.config.model_copy(update={"limits": limits, "patient": patients})
        check_together(config)
        self.config, ward = config, self._ward

        for id in [id for id in ward.beds if id not in wanted or wanted[id].is_new]:
            self._discharge(ward.beds[id], by)
        for id, each in wanted.items():
            (self._admit if each.is_new else self._change)(id, each, by)
        ward.beds = {id: ward.beds[id] for id in wanted}
        for patient in patients:  # last, when each device that changes hands is free
            bed = ward.beds[patient.id]
            bed.name, bed.place = patient.full_name, patient.bed
            if (new := config.limits_for(patient)) != bed.limits:
                bed.limits = new
                self._scheduler.apply_limits(bed)
            if patient.id not in self._devices:
                self._devices.connect(patient, self._scheduler.channels[patient.id].opened)

    def _admit(self, id: str, wanted: Wanted, by: str) -> None:
        ward, number = self._ward, self.register.last_number + 1
        # A store from before there were admissions holds the past of the file's patients.
        bed = Bed(id, number, 0 if self._listing is None else ward.last_number)
        if bed.after:
            ward.clear_alarms(id)
        settings = json.dumps(wanted.keys)
        admission = Admission(number, id, bed.after, settings, wanted.is_listed, time.time())
        self._enter(admission, "admit", by, bed, wanted.keys)
        ward.beds[id] = bed
        self._scheduler.add(bed)

    def _change(self, id: str, wanted: Wanted, by: str) -> None:
        before = self.register.present[id]
        patch = difference(json.loads(before.settings), wanted.keys)
        if patch or wanted.is_listed != before.is_listed:
            now = before._replace(settings=json.dumps(wanted.keys), is_listed=wanted.is_listed)
            self._enter(now, "change", by, self._ward.beds[id], patch)
        if only(patch, DEVICE):
            self._devices.disconnect(id)

    def _discharge(self, bed: Bed, by: str) -> None:
        self._devices.disconnect(bed.id)
        self._scheduler.remove(bed.id)
        self._ward.clear_alarms(bed.id)
        del self._ward.beds[bed.id]
        admission = self.register.present[bed.id]._replace(discharged=time.time())
        self._enter(admission, "discharge", by, bed, {})

    def _enter(self, admission: Admission, action: str, by: str, bed: Bed, details: Keys) -> None:
        self.register.put(admission)
        self._ward.log(action, by, bed, details, admission)
