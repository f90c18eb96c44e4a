"""The stages of a run, as plain functions: ingest, cluster, fit, evaluate, reconcile."""
