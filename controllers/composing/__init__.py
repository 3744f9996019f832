"""From an arm's plug-ins to one controller for a batch."""
