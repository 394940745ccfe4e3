"""Observations for hospital systems: FHIR R4 over REST, and HL7 v2 over MLLP.

Read `observation.py` first.
"""
