"""The path from an optimizer's point to an evaluation, and the budget that pays for it."""
