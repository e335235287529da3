// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// A count of zero means no limit.
struct Terms {
    uint24 horizonS;
    uint40 costPerKm;
    uint24 disposalPermille;
    uint16 flightsPerDrone;
    uint16 ordersPerFlight;
    uint48 carrierFee;
    uint48 transferFee;
    /// The same for every order. An order's own carrier fee is its owner's word, and so sets no fee.
    uint48 missFee;
    uint24 transferS;
    uint24 maxWaitS;
    bool dronesReturnHome;
    /// When the horizon starts, as ISO 8601 text, or zero. For people: the rules read the round's `startsAt`.
    bytes32 start;
    /// Room for a later checker.
    bytes32 extra;
}
