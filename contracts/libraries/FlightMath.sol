// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Limits} from "./Limits.sol";

/// The arithmetic of the fleet model. Everything rounds up, exactly as `droneplan.model` does.
///
/// Arguments lie within `Limits`, so the largest product (a renewal price times a wear) is below 2^90. That is why
/// nothing here uses OpenZeppelin's `Math`: its full-range versions would not let the largest plan fit a transaction.
library FlightMath {
    /// The length of a leg, and the time to fly it.
    ///
    /// The root is Newton's, from above. The first guess is at most 12% high, so under 2^18 metres three steps leave
    /// the root rounded down or one more than that. Division by zero gives zero here, which suits a leg of no length.
    function legUp(int256 dx, int256 dy, uint256 speedMmS) internal pure returns (uint256 metres, uint256 legS) {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            if slt(dx, 0) { dx := sub(0, dx) }
            if slt(dy, 0) { dy := sub(0, dy) }
            let square := add(mul(dx, dx), mul(dy, dy))
            metres := add(dx, shr(1, dy))
            if gt(dy, dx) { metres := add(dy, shr(1, dx)) }
            metres := shr(1, add(metres, div(square, metres)))
            metres := shr(1, add(metres, div(square, metres)))
            metres := shr(1, add(metres, div(square, metres)))
            metres := add(metres, lt(mul(metres, metres), square))
            legS := div(add(mul(metres, 1000), sub(speedMmS, 1)), speedMmS)
        }
    }

    /// Billionths of a battery's life: Xia et al.'s cycles-to-failure curve at depth of discharge t / e.
    /// The denominator is positive for every t <= e.
    function wearUp(uint256 t, uint256 e) internal pure returns (uint256) {
        unchecked {
            uint256 cube = t * t * t;
            uint256 cycles = 74_270 * e * t * t + 554 * e * e * e - 47_900 * cube - 10_770 * e * e * t;
            return (Limits.BATTERY_LIFE * 10 * cube + cycles - 1) / cycles;
        }
    }

    function travelCostUp(uint256 metres, uint256 costPerKm) internal pure returns (uint256) {
        unchecked {
            return (metres * costPerKm + 999) / 1000;
        }
    }

    /// The price of a new battery and of disposing of the old one.
    function renewalUp(uint256 batteryPrice, uint256 disposalPermille) internal pure returns (uint256) {
        unchecked {
            return (batteryPrice * (1000 + disposalPermille) + 999) / 1000;
        }
    }

    function wearCostUp(uint256 wear, uint256 renewal) internal pure returns (uint256) {
        unchecked {
            return (renewal * wear + Limits.BATTERY_LIFE - 1) / Limits.BATTERY_LIFE;
        }
    }
}
