"""From sales to a published release, and what operators do with releases afterwards."""
