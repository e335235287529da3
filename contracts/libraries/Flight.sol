// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Price} from "./Price.sol";

/// Where and when a flight goes, in one word. From the lowest bit:
///
///   32 drone | 24 origin depot | 24 destination depot | 24 take-off (s) | 24 landing (s) | 24 airborne (s)
///   24 drain (s) | 32 metres | 8 dispatcher | 8 drone's owner | 16 number of parcels | 16 first parcel
///
/// The dispatcher and the owner are positions among the deal's parties.
type Route is uint256;

struct Flight {
    Route route;
    Price price;
}

using RouteFields for Route global;

library RouteFields {
    function drone(Route self) internal pure returns (uint32) {
        return uint32(Route.unwrap(self));
    }

    function origin(Route self) internal pure returns (uint24) {
        return uint24(Route.unwrap(self) >> 32);
    }

    function destination(Route self) internal pure returns (uint24) {
        return uint24(Route.unwrap(self) >> 56);
    }

    function departS(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 80) & 0xFFFFFF;
    }

    function landS(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 104) & 0xFFFFFF;
    }

    function airborneS(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 128) & 0xFFFFFF;
    }

    function drainS(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 152) & 0xFFFFFF;
    }

    function metres(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 176) & 0xFFFFFFFF;
    }

    function dispatcher(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 208) & 0xFF;
    }

    function owner(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 216) & 0xFF;
    }

    function parcelCount(Route self) internal pure returns (uint256) {
        return (Route.unwrap(self) >> 224) & 0xFFFF;
    }

    function firstParcel(Route self) internal pure returns (uint256) {
        return Route.unwrap(self) >> 240;
    }
}
