"""What the planners share: limits, solver set-up and compiled building blocks."""
