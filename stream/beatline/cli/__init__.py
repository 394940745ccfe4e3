"""The `beatline` command. Its modules import heavy things late, so that help comes at once."""
