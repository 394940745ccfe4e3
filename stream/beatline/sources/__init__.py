"""Where samples come from: `files/`, `devices/`, and what they share.

Read `opening.py` first, and `source.py` for what every source gives.
"""

DECIMAL_MARKS = {"point": ".", "comma": ","}  # as users name them
