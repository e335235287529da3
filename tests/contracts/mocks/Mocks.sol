// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IPlanChecker, Proposal} from "../../../contracts/IPlanChecker.sol";
import {Order} from "../../../contracts/libraries/Order.sol";
import {Terms} from "../../../contracts/libraries/Terms.sol";

/// A token that burns a percentage of each transfer, and that can be frozen.
contract AwkwardToken is ERC20 {
    uint8 private immutable DECIMALS;
    uint256 private immutable FEE_PCT;
    bool private _frozen;

    error Frozen();

    constructor(uint8 decimals_, uint256 feePct) ERC20("Awkward", "AWK") {
        (DECIMALS, FEE_PCT) = (decimals_, feePct);
    }

    function give(address account, uint256 amount) external {
        _mint(account, amount);
    }

    function setFrozen(bool frozen) external {
        _frozen = frozen;
    }

    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }

    function _update(address from, address to, uint256 amount) internal override {
        if (_frozen) revert Frozen();
        uint256 fee = from == address(0) ? 0 : (amount * FEE_PCT) / 100;
        super._update(from, address(0), fee);
        super._update(from, to, amount - fee);
    }
}

/// A checker that checks nothing.
contract CredulousChecker is IPlanChecker {
    function checkTerms(Terms calldata) external pure {}

    function checkOrders(Order[] calldata, uint256) external pure {}

    function check(Proposal calldata, Order[] calldata, uint256, uint256 last) external pure returns (uint256) {
        return last;
    }
}
