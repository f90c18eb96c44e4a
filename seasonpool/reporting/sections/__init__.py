"""The page's five questions. Each module works out one answer; the template of the same name sets it."""
