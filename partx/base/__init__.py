"""What `sbtg` needs too: errors, array types, validation, boxes and compiling.

Importing any of it loads no Numba.
"""
