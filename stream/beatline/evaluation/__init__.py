"""Score detections against reference annotations."""
