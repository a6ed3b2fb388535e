"""Part-X's scouts that learn from whole traces, and plan on what they have learnt."""
