"""From text to a syntax tree: `tokens`, then `parser` with its grammar, then `builder`."""
