"""Song and others (2005), with the QRS detector of Song's thesis. Read `method.py` first."""
