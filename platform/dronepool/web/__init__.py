"""The service, its pages, and the report."""
