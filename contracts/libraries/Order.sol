// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";

/// An order in one word. From the lowest bit:
///
///   24 x (m, signed) | 24 y (m, signed) | 24 weight (g) | 24 earliest (s) | 24 latest (s) | 24 service (s)
///   8 home depot (its index among the owner's depots) | 1 shared | 24 release (s) | 48 carrier fee | 31 spare
///
/// That is `FleetChecker`'s reading, and it wants the spare bits zero. To the other contracts an order is any word.
/// In a sealed round it is a commitment.
type Order is uint256;

using OrderFields for Order global;

library OrderFields {
    /// The carrier fee of an order that has none of its own.
    uint256 internal constant USUAL_FEE = type(uint48).max;

    function x(Order self) internal pure returns (int256) {
        return int256(Order.unwrap(self) << 232) >> 232;
    }

    function y(Order self) internal pure returns (int256) {
        return int256(Order.unwrap(self) << 208) >> 232;
    }

    function weightG(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 48) & 0xFFFFFF;
    }

    function earliestS(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 72) & 0xFFFFFF;
    }

    function latestS(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 96) & 0xFFFFFF;
    }

    function serviceS(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 120) & 0xFFFFFF;
    }

    function depot(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 144) & 0xFF;
    }

    function shared(Order self) internal pure returns (bool) {
        return (Order.unwrap(self) >> 152) & 1 != 0;
    }

    function releaseS(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 153) & 0xFFFFFF;
    }

    function carrierFee(Order self) internal pure returns (uint256) {
        return (Order.unwrap(self) >> 177) & USUAL_FEE;
    }

    function spare(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 225;
    }

    /// The hash of a list of orders, given the hash of the list before this one. That of no orders is zero.
    function hashAfter(Order self, bytes32 earlier) internal pure returns (bytes32) {
        return Hashes.efficientKeccak256(earlier, bytes32(Order.unwrap(self)));
    }
}
