"""What `sbtg` needs too: errors, array types, validation, boxes and compiling."""
