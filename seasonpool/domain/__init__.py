"""What every layer shares: settings, errors, sales, and what a release holds."""
