"""A node that passes everything on to a real one, but changes the answers to chosen calls."""

from dronepool import Pool
from dronepool.chain import Chain
from dronepool.chain.rpc import from_hex, to_hex


class LyingNode:
    def __init__(self, pool):
        self._real, self._contracts = pool.chain.node, pool._contracts
        self._lies = {}
        self.signed = []
        self.pool = Pool(Chain(self), pool.config)

    def lie(self, contract, function, change):
        """``change`` gets the call's arguments and its true results, and returns the results to show."""
        contract = getattr(self._contracts, contract)
        entry = contract.artifact.functions[function]
        self._lies[contract.address, entry.selector] = entry, change

    def request(self, method, params):
        if method == "eth_sendRawTransaction":
            self.signed.append(params[0])
        answer = self._real.request(method, params)
        if method != "eth_call":
            return answer
        data = from_hex(params[0]["data"])
        if (params[0]["to"], data[:4]) not in self._lies:
            return answer
        entry, change = self._lies[params[0]["to"], data[:4]]
        shown = change(entry.inputs.decode(data[4:]), entry.outputs.decode(from_hex(answer)))
        return to_hex(entry.outputs.encode(shown))

    def close(self):
        pass
