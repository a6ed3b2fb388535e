"""The record of a campaign: one SQLite file, whose format `docs/store.md` gives."""
