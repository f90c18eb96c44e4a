"""What every layer shares: settings, errors, sales, and the schema of a release."""
