"""The kinds of system: a function, an ODE, a program and an FMU."""
