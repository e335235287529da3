"""The JSON API under /v1, and the JSON-RPC relay."""
