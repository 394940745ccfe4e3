"""From annotated records to the feature matrices that `beatline_models` trains on."""
