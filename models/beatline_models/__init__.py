"""Feature matrices in, ONNX out: training, export, the trained files and inference.

Read `inference.py` first, and then `compact_svm.py`.
"""

import os

# ONNX Runtime otherwise reports its use to Microsoft. It reads this once, when it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
