"""Feature matrices in, ONNX out: training, export, the trained files and inference."""

import os

# ONNX Runtime otherwise reports its use to Microsoft. It reads this once, when it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
