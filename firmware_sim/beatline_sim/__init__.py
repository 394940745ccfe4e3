"""Stand-ins for an ECG device, reached through the `beatline` command. No public API."""
