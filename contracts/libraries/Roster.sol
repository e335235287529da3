// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Up to 16 operators' numbers in one word, 16 bits each from the lowest. Zero marks an empty place.
/// A search costs the same wherever the operator stands, so no choice of operators makes a plan dearer to check.
type Roster is uint256;

using RosterPlaces for Roster global;

library RosterPlaces {
    uint256 internal constant SIZE = 16;

    // The division is exact, and sets the lowest bit of each place.
    // slither-disable-next-line divide-before-multiply
    uint256 private constant ONES = type(uint256).max / 0xFFFF;
    uint256 private constant LOW_BITS = ONES * 0x7FFF;
    uint256 private constant POSITIONS =
        0x0000_0001_0002_0003_0004_0005_0006_0007_0008_0009_000a_000b_000c_000d_000e_000f;

    /// The place must be empty, and below `SIZE`.
    function put(Roster self, uint256 position, uint16 operator) internal pure returns (Roster) {
        return Roster.wrap(Roster.unwrap(self) | (uint256(operator) << (position << 4)));
    }

    function operatorAt(Roster self, uint256 position) internal pure returns (uint16) {
        return uint16(Roster.unwrap(self) >> (position << 4));
    }

    /// The operator's first position, or `SIZE` if it has none.
    function find(Roster self, uint16 operator) internal pure returns (uint256) {
        unchecked {
            uint256 differences = Roster.unwrap(self) ^ (operator * ONES);
            // The top bit of each place that holds the operator. The sum carries no further than that bit.
            uint256 hits = ~(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
            if (hits == 0 || operator == 0) return SIZE;
            // Multiplying by the lowest hit shifts its position into the top place.
            return (((hits & (0 - hits)) >> 15) * POSITIONS) >> 240;
        }
    }
}
