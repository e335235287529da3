// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// An order in one storage slot. From the lowest bit:
///
///   24 x (m, signed) | 24 y (m, signed) | 24 weight (g) | 24 earliest (s) | 24 latest (s) | 24 service (s)
///   8 home depot (its index among the owner's depots) | 8 shared (0 or 1) | 40 block in which it was posted
type Order is uint256;

using OrderFields for Order global;

library OrderFields {
    /// The `latest` of an order that may arrive at any time.
    uint256 internal constant ANY_TIME = type(uint24).max;

    function x(Order self) internal pure returns (int24) {
        return int24(uint24(Order.unwrap(self)));
    }

    function y(Order self) internal pure returns (int24) {
        return int24(uint24(Order.unwrap(self) >> 24));
    }

    function weightG(Order self) internal pure returns (uint256) {
        return uint24(Order.unwrap(self) >> 48);
    }

    function earliestS(Order self) internal pure returns (uint256) {
        return uint24(Order.unwrap(self) >> 72);
    }

    function latestS(Order self) internal pure returns (uint256) {
        return uint24(Order.unwrap(self) >> 96);
    }

    function serviceS(Order self) internal pure returns (uint256) {
        return uint24(Order.unwrap(self) >> 120);
    }

    function depot(Order self) internal pure returns (uint256) {
        return uint8(Order.unwrap(self) >> 144);
    }

    function shared(Order self) internal pure returns (bool) {
        return uint8(Order.unwrap(self) >> 152) != 0;
    }

    function postedIn(Order self, uint256 blockNumber) internal pure returns (Order) {
        return Order.wrap(uint160(Order.unwrap(self)) | (blockNumber << 160));
    }
}
