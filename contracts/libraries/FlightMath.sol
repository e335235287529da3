// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Limits} from "./Limits.sol";

/// The arithmetic of the fleet model. Everything rounds up, exactly as `droneplan.model` does.
/// Arguments lie within `Limits`, so the largest product (a renewal price times a wear) is below 2^90.
library FlightMath {
    function metresUp(int256 dx, int256 dy) internal pure returns (uint256) {
        unchecked {
            uint256 square = uint256(dx * dx + dy * dy);
            return square == 0 ? 0 : Math.sqrt(square - 1) + 1;
        }
    }

    function secondsUp(uint256 metres, uint256 speedMmS) internal pure returns (uint256) {
        unchecked {
            return Math.ceilDiv(metres * 1000, speedMmS);
        }
    }

    /// Billionths of a battery's life: Xia et al.'s cycles-to-failure curve at depth of discharge t / e.
    /// The denominator is positive for every t <= e.
    function wearUp(uint256 t, uint256 e) internal pure returns (uint256) {
        unchecked {
            uint256 cube = t * t * t;
            uint256 cycles = 74_270 * e * t * t + 554 * e * e * e - 47_900 * cube - 10_770 * e * e * t;
            return Math.ceilDiv(Limits.BATTERY_LIFE * 10 * cube, cycles);
        }
    }

    function travelCostUp(uint256 metres, uint256 costPerKm) internal pure returns (uint256) {
        unchecked {
            return Math.ceilDiv(metres * costPerKm, 1000);
        }
    }

    /// The price of a new battery and of disposing of the old one.
    function renewalUp(uint256 batteryPrice, uint256 disposalPermille) internal pure returns (uint256) {
        unchecked {
            return Math.ceilDiv(batteryPrice * (1000 + disposalPermille), 1000);
        }
    }

    function wearCostUp(uint256 wear, uint256 renewal) internal pure returns (uint256) {
        unchecked {
            return Math.ceilDiv(renewal * wear, Limits.BATTERY_LIFE);
        }
    }
}
