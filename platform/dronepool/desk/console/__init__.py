"""The console: server-rendered pages on loopback, over a running agent."""
