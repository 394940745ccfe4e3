"""Every admission that the store knows, so that an event is always told under its own patient."""

import json
from collections import defaultdict
from collections.abc import Iterable

from beatline.gateway.config import Patient
from beatline.gateway.storage.records import Admission, Stored


class Register:
    def __init__(self, admissions: Iterable[Admission]) -> None:
        self.present: dict[str, Admission] = {}
        self.last_number = 0
        self._by_id: defaultdict[str, dict[int, Admission]] = defaultdict(dict)
        for admission in admissions:
            self.put(admission)

    def put(self, admission: Admission) -> None:
        self.last_number = max(self.last_number, admission.number)
        self._by_id[admission.patient][admission.number] = admission
        self.present[admission.patient] = admission
        if admission.discharged:
            del self.present[admission.patient]

    def discharged(self) -> list[Admission]:
        """The last of each id that is now free."""
        stays = (stays for id, stays in self._by_id.items() if id not in self.present)
        return [each[max(each)] for each in stays]

    def patient_of(self, event: Stored) -> Patient:
        for admission in reversed(self._by_id.get(event.patient, {}).values()):
            if admission.after < event.number:
                return Patient.model_construct(**json.loads(admission.settings))
        return Patient.model_construct(id=event.patient, source="")
