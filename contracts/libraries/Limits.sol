// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Sizes that bound every loop, and value ranges that keep every amount of a deal inside 63 bits.
/// Units: metres, seconds, grams, mm/s, millionths of the currency and billionths of a battery's life.
library Limits {
    uint256 internal constant ROUND_OPERATORS = 16;
    uint256 internal constant ROUND_DEPOTS = 128;
    uint256 internal constant ROUND_DRONES = 250;
    uint256 internal constant ROUND_ORDERS = 1_000;
    uint256 internal constant ROUND_GUESTS = 64;
    uint256 internal constant PLAN_FLIGHTS = 1_250;
    /// A deal's members, and the owners of the visiting drones that it flies.
    uint256 internal constant DEAL_PARTIES = 32;
    /// Of one proposer in one round.
    uint256 internal constant PROPOSALS = 64;
    uint256 internal constant OPERATOR_DEPOTS = ROUND_DEPOTS;
    uint256 internal constant OPERATOR_DRONES = 1_000;

    /// No round can hold money or drones for longer than this.
    uint256 internal constant ROUND_LENGTH_S = 30 days;
    /// The least time that a round leaves for reports after the last landing, for disputes, and for rulings.
    uint256 internal constant WINDOW_S = 10 minutes;

    /// The end of a window or of opening hours, or a longest wait, that sets no limit.
    uint256 internal constant ANY_TIME = type(uint24).max;

    uint256 internal constant ID_BYTES = 64;
    uint256 internal constant NOTES_BYTES = 8_192;
    uint256 internal constant CLIMB_S = 1 hours;
    uint256 internal constant RADIUS_M = 100_000;
    uint256 internal constant WEIGHT_G = 10_000_000;
    uint256 internal constant SPEED_MM_S = 200_000;
    uint256 internal constant ENDURANCE_S = 1 days;
    uint256 internal constant TIME_S = 7 days;
    uint256 internal constant RANGE_M = 100_000_000;
    uint256 internal constant MONEY = 1e14;
    uint256 internal constant COST_PER_KM = 1e11;
    uint256 internal constant DISPOSAL_PERMILLE = 100_000;
    uint256 internal constant BATTERY_LIFE = 1e9;

    error OutOfRange(bytes32 what, uint256 value, uint256 low, uint256 high);
    error TooMany(bytes32 what, uint256 count, uint256 limit);
    error TooFarFromOrigin(int256 x, int256 y, uint256 limit);

    function within(bytes32 what, uint256 value, uint256 low, uint256 high) internal pure {
        if (value < low || value > high) revert OutOfRange(what, value, low, high);
    }

    function atMost(bytes32 what, uint256 count, uint256 limit) internal pure {
        if (count > limit) revert TooMany(what, count, limit);
    }

    function isWindow(bytes32 what, uint256 fromS, uint256 untilS) internal pure {
        within(what, fromS, 0, TIME_S);
        if (untilS != ANY_TIME) within(what, untilS, fromS, TIME_S);
    }

    function nearOrigin(int256 x, int256 y) internal pure {
        if (uint256(x * x + y * y) > RADIUS_M * RADIUS_M) revert TooFarFromOrigin(x, y, RADIUS_M);
    }

    function isId(string calldata text) internal pure {
        within("bytes in an id", bytes(text).length, 1, ID_BYTES);
    }
}
