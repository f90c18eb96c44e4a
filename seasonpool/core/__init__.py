"""What every layer shares: errors, sales, results, redaction and the environment."""
