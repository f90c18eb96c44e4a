"""The sections of the report. Each module works out what one section says, and a template lays that out."""
