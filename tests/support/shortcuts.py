"""Most tests begin with the same few steps from the same block. An embedded chain takes them only once."""

from collections import deque

from dronepool.chain.embedded.node import EmbeddedNode

_taken = deque(maxlen=40)


def once(chain, inputs, steps):
    """Calls ``steps``, or puts the chain where they left it when last called at this block with these inputs.

    They must change nothing but the chain, and depend on nothing but the chain and the inputs.
    """
    if not isinstance(chain.node, EmbeddedNode):
        return steps()
    start, node = (chain.head().hash, inputs), chain.node
    for entry in _taken:
        if entry[0] == start:
            _taken.remove(entry)
            with node._lock:  # A service's threads may be reading.
                node._store.restore(entry[1])
            chain.revert(chain.snapshot())  # So that the client forgets what it had read.
            break
    else:
        result = steps()
        with node._lock:
            entry = (start, node._store.copy(), result)
    _taken.append(entry)
    return entry[2]
