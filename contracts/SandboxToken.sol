// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// Play money for a pool that names no token. Anyone can mint it, so it is worth nothing.
contract SandboxToken is ERC20 {
    constructor() ERC20("Dronepool play money", "PLAY") {}

    function mint(uint64 amount) external {
        _mint(msg.sender, amount);
    }

    function decimals() public pure override returns (uint8) {
        return 6;
    }
}
