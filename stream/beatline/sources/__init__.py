"""Where samples come from: ports, wire protocols and files."""
