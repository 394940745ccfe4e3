"""Lee and others (2008): beat classes by a hierarchy of SVMs. Read `method.py` first."""
