"""Planning, run in worker processes so that the service keeps answering."""
