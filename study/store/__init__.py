"""What goes into an output folder: its ledger, the provenance of a result, and pages."""
