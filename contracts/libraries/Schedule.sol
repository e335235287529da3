// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Flight, Route} from "./Flight.sol";

/// The public part of a plan, and all that settling it needs. It holds no customer's place, time or weight.
///
/// A parcel is two bytes, big-endian: 4096 times its owner's position among the members, plus the order's position
/// among those that the owner posted.
struct Schedule {
    /// By rising drone number, and each drone's (its duty) in the order flown.
    Flight[] flights;
    /// Those of each flight in turn, and then those for the carrier.
    bytes parcels;
}

/// Names a deal in a step. Only hashes are stored, so the schedule is sent again. The digest is the one that the
/// sender's client worked out, so a position cannot mean anything but what that client saw.
struct Manifest {
    uint32 deal;
    bytes32 digest;
    Schedule schedule;
}

// Slices, casts and `abi.encode` would cost several times as much, for every flight and every parcel.
// solhint-disable no-inline-assembly
library Schedules {
    function hash(Schedule calldata self) internal pure returns (bytes32) {
        Flight[] calldata flights = self.flights;
        bytes32 flightsHash;
        assembly ("memory-safe") {
            calldatacopy(mload(0x40), flights.offset, shl(6, flights.length))
            flightsHash := keccak256(mload(0x40), shl(6, flights.length))
        }
        return keccak256(abi.encodePacked(flightsHash, self.parcels));
    }

    /// Covers all of a flight but its place in the schedule, so a flight that a replan keeps has the same id.
    /// The caller sees to it that the flight's parcels exist.
    function idOf(Flight calldata flight, bytes calldata parcels, uint256 scope) internal pure returns (uint256 id) {
        Route route = flight.route;
        (uint256 first, uint256 count) = (route.firstParcel(), route.parcelCount());
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, scope)
            mstore(add(free, 32), shl(16, route))
            mstore(add(free, 64), calldataload(add(flight, 32)))
            calldatacopy(add(free, 96), add(parcels.offset, shl(1, first)), shl(1, count))
            id := keccak256(free, add(96, shl(1, count)))
        }
    }

    /// The caller sees to it that the position exists.
    function parcelAt(bytes calldata parcels, uint256 position) internal pure returns (uint256 parcel) {
        assembly ("memory-safe") {
            parcel := shr(240, calldataload(add(parcels.offset, shl(1, position))))
        }
    }

    function ownerOf(uint256 parcel) internal pure returns (uint256) {
        return parcel >> 12;
    }

    /// The position just after the duty that flight `i` belongs to.
    function dutyEnd(Flight[] calldata flights, uint256 i) internal pure returns (uint256) {
        uint32 drone = flights[i].route.drone();
        unchecked {
            do ++i;
            while (i < flights.length && flights[i].route.drone() == drone);
        }
        return i;
    }
}
