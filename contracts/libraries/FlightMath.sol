// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Limits} from "./Limits.sol";

/// The arithmetic of the fleet model. Everything rounds up, exactly as `droneplan.model` does.
///
/// Arguments lie within `Limits`, so every product is below 2^100. That is why nothing here uses OpenZeppelin's
/// `Math`, whose full-range versions cost several times as much.
library FlightMath {
    /// `climbS` is the take-off and the landing. A leg of no metres takes no time.
    function legUp(uint256 metres, uint256 speedMmS, uint256 climbS) internal pure returns (uint256) {
        unchecked {
            return metres == 0 ? 0 : (metres * 1000 + speedMmS - 1) / speedMmS + climbS;
        }
    }

    /// The battery that a flight uses, in seconds of empty flight. Power is a straight line in the load.
    function drainUp(
        uint256 airborneS,
        uint256 gramSeconds,
        uint256 enduranceS,
        uint256 loadedS,
        uint256 payloadG
    ) internal pure returns (uint256) {
        unchecked {
            uint256 full = loadedS * payloadG;
            return full == 0 ? airborneS : airborneS + ((enduranceS - loadedS) * gramSeconds + full - 1) / full;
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
