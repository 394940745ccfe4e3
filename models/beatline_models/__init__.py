"""Feature matrices in, ONNX out: training, export, the trained files and inference."""
