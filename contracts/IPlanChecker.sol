// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Order} from "./libraries/Order.sol";
import {Schedule} from "./libraries/Schedule.sol";
import {Terms} from "./libraries/Terms.sol";

/// One member's line of a proposal. A share is negative for an operator that brings more than it costs.
struct Offer {
    uint16 operator;
    int64 share;
    uint64 standalone;
    /// What it bears apart from flights: its carrier and transfer fees.
    uint64 fees;
}

/// A plan with all of its figures, as the proposer states them.
struct Proposal {
    uint32 round;
    /// For a replan: the binding deal that it would replace, and the second from which it takes over.
    uint32 replaces;
    uint24 fromS;
    /// The first parties, by rising operator number.
    Offer[] offers;
    /// The other parties, likewise: the owners of visiting drones, who have no share and only get paid.
    uint16[] visitors;
    Schedule schedule;
    /// Whatever else the round's checker needs.
    bytes workings;
}

/// Decides whether a plan keeps the rules and states its figures truly. Each round names its checker.
///
/// A checker is trusted for the rules and the prices alone. The deals contract works out each member's worst case
/// for itself and checks that the drones are the members' to fly, so a faulty checker can neither touch an outsider's
/// money nor take more from a member than that member approved. Each function reverts with the rule that is broken.
interface IPlanChecker {
    function checkTerms(Terms calldata terms) external view;

    /// Not called in a sealed round.
    function checkOrders(Order[] calldata orders, uint256 depotCount) external view;

    /// Takes the steps of the check from `first`, until `last` or a little beyond, and returns the next step.
    /// Step `i` is flight `i`, and one more after the flights is the plan as a whole.
    /// @param orders The members' orders, one member after another. They must match the hashes in the round.
    /// In a sealed round there are none.
    function check(
        Proposal calldata proposal,
        Order[] calldata orders,
        uint256 first,
        uint256 last
    ) external view returns (uint256 next);
}
