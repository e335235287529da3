// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// What a flight costs, in one word. From the lowest bit:
///
///   52 travel | 44 wear | 48 the drone's fixed cost, on its first flight | 112 seal
///
/// The seal is a hash of what only clients read, such as the flight's path. A flight with another is another flight.
type Price is uint256;

using PriceFields for Price global;

library PriceFields {
    function travel(Price self) internal pure returns (uint256) {
        return Price.unwrap(self) & (2 ** 52 - 1);
    }

    function wear(Price self) internal pure returns (uint256) {
        return (Price.unwrap(self) >> 52) & (2 ** 44 - 1);
    }

    function fixedCost(Price self) internal pure returns (uint256) {
        return (Price.unwrap(self) >> 96) & (2 ** 48 - 1);
    }
}
