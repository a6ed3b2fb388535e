"""The interface of a requirement, and its judgement of a trace."""
