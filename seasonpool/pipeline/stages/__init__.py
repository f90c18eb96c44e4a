"""The stages of a run, as plain functions: ingest, prepare, cluster, fit, evaluate and reconcile."""
