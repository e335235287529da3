"""Pools run a released version's bytecode for ever, so its files never change. Never update these hashes."""

from hashlib import sha256

import pytest

from dronepool.chain.abi import ARTIFACTS

VERSION_1 = {
    "Deals": "0113395660c7be23036ce6ac9678ddec1471bbad2c2cb77990b7d53b5241dc3c",
    "FleetChecker": "279eed0639ffcf89e84aff35ce4091a0d5734db1049a3c537ff00606af21e523",
    "IPlanChecker": "cd0a5cf2960223e875a3efef7517c24f657fa5dae7c29f86ae2d9b788c3b253b",
    "Membership": "dcd05df9acc03a9b9c67cef375107a6955c856da7aa4aee6ef61a92d6143afbb",
    "Registry": "f0fa2ac46c7da9c05d1b739c7f32d569cc0c3f02ca27b4828de7826992ebd5b5",
    "Rounds": "685629a558faae9c6375730fb13514c91dc94bd0a8f2d0df0ac08689f0750461",
    "SandboxToken": "d3ab18e857b786abc7e3740e03a8be0cabd8c81e1fbf5e6f994e29f17a463341",
    "Settlement": "af390300b99d95c0becdc4653ea789db5d18fba1186c010b0183ad1f42f9def7",
    "Trail": "cdfa180deebc7de955409e7df6433aa5c870410f417771a8cb7ad71230eabd14",
    "Vault": "1d49301d1e7cac6e8291c449024ef0e30c6d16cf01625b62b7c12d3f856adaf5",
}
VERSION_2 = {
    "Deals": "3a1b308ade64138e258b7a212d21e8cc32f2271fe45e5aa80ae8942a20e32232",
    "FleetChecker": "8a5a03c8c6c59bbfeabbe463729e617e4c80c58413815e900f81d8c159a35f52",
    "IPlanChecker": "0c581860ac7c2c3428037876c038a668695411ecd44064967637181f01db241b",
    "IReports": "a14a8a272f464984e33d63aac24fa5a2a4cf313224e47088eebf5468cbaad570",
    "Membership": "fb0139d13a07dce06af064fa84efa9d8facc5da2dbb0349001cb98081172e572",
    "Registry": "80d546bb8aeb64be63725375296c3fff410539a1dabd97fe9c33488b1695a4fe",
    "Rounds": "db67a1d014f0a68dbb35b796b8634fd12fb549776032d2d57fde89f97b37a589",
    "SandboxToken": "d3ab18e857b786abc7e3740e03a8be0cabd8c81e1fbf5e6f994e29f17a463341",
    "Settlement": "cc17e83dadea3e1c3217b0555c1925e1c072f6bdba1ced224ebc5526c7f4bc83",
    "Trail": "cdfa180deebc7de955409e7df6433aa5c870410f417771a8cb7ad71230eabd14",
    "Vault": "d4ea25d44743e1efe2cec83c33c1336e9a8bf01f05e78bfff4043238010eaede",
}


@pytest.mark.parametrize(("folder", "hashes"), [("v1", VERSION_1), ("v2", VERSION_2)])
def test_a_released_version_is_byte_for_byte_what_was_shipped(folder, hashes):
    # Read as text, so that a checkout with Windows line endings passes too.
    files = {path.stem: path.read_text(encoding="utf-8") for path in (ARTIFACTS / folder).iterdir()}
    assert {name: sha256(text.encode()).hexdigest() for name, text in files.items()} == hashes
