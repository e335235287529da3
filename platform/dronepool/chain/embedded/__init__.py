"""The default chain: eth-tester's py-evm backend, kept in SQLite, answering JSON-RPC in this process."""
