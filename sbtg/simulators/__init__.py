"""The kinds of system: a function, an ODE, a program, an FMU and a Scenic scenario."""
