"""Findings for people and programs: sentences, the HTML page, exports and comparisons."""
