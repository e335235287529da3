"""Plan pooled drone deliveries and split their cost."""
