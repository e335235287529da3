// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Flight} from "./libraries/Flight.sol";
import {Order} from "./libraries/Order.sol";

/// What a valid plan comes to.
struct Verdict {
    /// The deal's members in the order given, then the owners of the visiting drones that fly.
    uint16[] parties;
    /// The part of the plan's cost that each party pays in the real world.
    uint256[] borne;
    /// By drone number, and each drone's in the order flown. Their parcels are numbered from 0 without gaps.
    Flight[] flights;
    /// A byte for each parcel: its owner's position among the members.
    bytes owners;
}

/// Decides whether a plan keeps the rules, and what it costs. Each round names its checker.
///
/// A checker is trusted for the rules and the prices alone. The settlement contract works out each member's
/// worst case for itself and checks that the drones are the members' to fly, so a faulty checker can neither
/// touch an outsider's money nor take more from a member than that member approved.
interface IPlanChecker {
    /// Reverts, naming the rule, unless `plan` is valid for these operators of the round.
    /// @param orders The members' orders, one member after another. They must match the hashes in the round.
    function check(
        uint32 round,
        uint16[] calldata members,
        Order[] calldata orders,
        bytes calldata plan
    ) external view returns (Verdict memory);
}
