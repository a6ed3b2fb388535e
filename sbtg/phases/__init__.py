"""One run: the phases that spend its budget, each through the one evaluator."""
