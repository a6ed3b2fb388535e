"""The command line. `app.py` declares the commands, and the other files carry them out."""
