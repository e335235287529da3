// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {FlightMath} from "./libraries/FlightMath.sol";
import {Limits} from "./libraries/Limits.sol";

enum Outcome {
    Unreported,
    Flown,
    Grounded,
    BrokenDown
}

/// The battery now in a drone, and the drone's reported outcomes over all of its batteries.
struct Battery {
    /// 1 for the drone's first battery.
    uint16 serial;
    uint32 cycles;
    /// Billionths.
    uint32 lifeUsed;
    /// The sum of the cycles' depths of discharge, in ten-thousandths.
    uint40 depthSum;
    uint32 flown;
    uint32 grounded;
    uint32 brokenDown;
    uint40 lastBlock;
}

/// Each drone's battery record. A battery's `lifeUsed` only grows; a new battery gets a new serial.
///
/// Every event names the block of the drone's previous one, so a history is read without scanning the chain.
/// Airborne times are the dispatcher's word.
abstract contract BatteryLedger {
    uint256 private constant FULL_DEPTH = 10_000;

    mapping(uint32 drone => Battery) internal _batteries;

    event BatteryInstalled(uint32 indexed drone, uint40 previousBlock, uint16 serial, uint32 lifeUsed);
    event FlightRecorded(
        uint32 indexed drone,
        uint40 previousBlock,
        uint32 deal,
        uint16 flight,
        Outcome outcome,
        uint32 airborneS,
        uint16 depth,
        uint32 wear
    );

    function _installBattery(uint32 drone, uint32 lifeUsed) internal {
        Limits.within("battery life used", lifeUsed, 0, Limits.BATTERY_LIFE);
        Battery storage battery = _batteries[drone];
        uint40 previousBlock = battery.lastBlock;
        ++battery.serial;
        battery.cycles = 0;
        battery.lifeUsed = lifeUsed;
        battery.depthSum = 0;
        battery.lastBlock = uint40(block.number);
        emit BatteryInstalled(drone, previousBlock, battery.serial, lifeUsed);
    }

    /// A drain above the drone's stated endurance counts as a full discharge.
    function _recordFlight(
        uint32 drone,
        uint32 deal,
        uint16 flight,
        Outcome outcome,
        uint32 airborneS,
        uint256 drainS,
        uint256 enduranceS
    ) internal {
        uint256 dischargeS = Math.min(drainS, enduranceS);
        uint32 wear = uint32(FlightMath.wearUp(dischargeS, enduranceS));
        uint16 depth = uint16((dischargeS * FULL_DEPTH) / enduranceS);

        Battery memory battery = _batteries[drone];
        uint40 previousBlock = battery.lastBlock;
        if (outcome == Outcome.Grounded) {
            ++battery.grounded;
        } else {
            if (outcome == Outcome.Flown) ++battery.flown;
            else ++battery.brokenDown;
            ++battery.cycles;
            battery.depthSum += depth;
            battery.lifeUsed = uint32(Math.min(battery.lifeUsed + wear, Limits.BATTERY_LIFE));
        }
        battery.lastBlock = uint40(block.number);
        _batteries[drone] = battery;
        emit FlightRecorded(drone, previousBlock, deal, flight, outcome, airborneS, depth, wear);
    }
}
