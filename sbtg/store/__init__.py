"""The record of a campaign: one SQLite file, whose format `docs/campaigns.md` gives."""
