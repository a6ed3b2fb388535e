"""From text to a syntax tree: `tokens`, `grammar`, `builder`, and `parser` for whole files."""
