"""Starting, resuming and replaying campaigns, and scheduling their runs."""
