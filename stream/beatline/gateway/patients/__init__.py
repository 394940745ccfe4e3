"""Who is on the ward: admissions, discharges and changes. Read `roster.py` first."""
