// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Schedule} from "./libraries/Schedule.sol";

/// What a replan must know of the day so far.
interface IReports {
    /// Reverts unless the schedule keeps every flight that has been reported flown.
    /// Each result has a bit for each duty: whether it has such a flight, and whether it has one with no report.
    function progressOf(uint32 root, Schedule calldata schedule) external view returns (uint256 flown, uint256 awaited);
}
