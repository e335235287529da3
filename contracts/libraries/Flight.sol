// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// What settlement needs to know of a checked flight, in one word. From the lowest bit:
///
///   32 drone | 24 origin depot | 24 destination depot | 8 dispatcher (its position among the deal's members)
///   16 first parcel | 16 number of parcels
type Flight is uint256;

using FlightFields for Flight global;

library FlightFields {
    /// The caller sees to it that each value fits its field.
    function pack(
        uint256 drone_,
        uint256 origin_,
        uint256 destination_,
        uint256 dispatcher_,
        uint256 firstParcel_,
        uint256 parcelCount_
    ) internal pure returns (Flight) {
        uint256 route = drone_ | (origin_ << 32) | (destination_ << 56);
        return Flight.wrap(route | (dispatcher_ << 80) | (firstParcel_ << 88) | (parcelCount_ << 104));
    }

    function drone(Flight self) internal pure returns (uint32) {
        return uint32(Flight.unwrap(self));
    }

    function origin(Flight self) internal pure returns (uint24) {
        return uint24(Flight.unwrap(self) >> 32);
    }

    function destination(Flight self) internal pure returns (uint24) {
        return uint24(Flight.unwrap(self) >> 56);
    }

    function dispatcher(Flight self) internal pure returns (uint256) {
        return (Flight.unwrap(self) >> 80) & 0xFF;
    }

    function firstParcel(Flight self) internal pure returns (uint256) {
        return (Flight.unwrap(self) >> 88) & 0xFFFF;
    }

    function parcelCount(Flight self) internal pure returns (uint256) {
        return (Flight.unwrap(self) >> 104) & 0xFFFF;
    }
}
