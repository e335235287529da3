"""A small contract for testing the chain client apart from the pool's own contracts."""

from pathlib import Path

from dronepool.chain import Artifact, Contract, Signer

PROBE = Artifact.read(Path(__file__).parents[1] / "platform" / "chain" / "Probe.json")
ALICE = Signer.sandbox("alice")
BOB = Signer.sandbox("bob")


def deploy_probe(chain, signer=ALICE, start=0):
    return Contract.deploy(chain, PROBE, signer, start)[0]
