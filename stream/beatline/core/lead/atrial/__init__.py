"""What the atria do between the QRS complexes. Read `steps.py` first."""
