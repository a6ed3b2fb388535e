"""Where simulations run: in this process, in local workers, or on an executor."""
