// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Flight, Route} from "./Flight.sol";
import {Limits} from "./Limits.sol";
import {Price} from "./Price.sol";
import {Roster, RosterPlaces} from "./Roster.sol";
import {Schedule, Schedules} from "./Schedule.sol";

/// What a schedule means for one party.
struct Stake {
    /// Its travel, wear and fixed costs.
    uint256 borne;
    /// The most that miss fees and a grounding can take from it. A flight can bring one or the other, never both.
    uint256 atRisk;
    /// A hash of each flight that it dispatches, receives, owns the drone of or has a parcel on, and of each of its
    /// parcels for the carrier.
    bytes32 part;
}

/// Reads a schedule without trusting any checker. Every later step relies on the shape that this requires.
/// Sums are unchecked: there are at most 1,250 terms, each below 2^60.
library Appraisal {
    error MalformedPlan();

    function stakesIn(
        Schedule calldata schedule,
        Roster members,
        uint256 memberCount,
        uint256 partyCount,
        uint256 missFee
    ) internal pure returns (Stake[] memory stakes) {
        (Flight[] calldata flights, bytes calldata parcels) = (schedule.flights, schedule.parcels);
        Limits.atMost("flights in a plan", flights.length, Limits.PLAN_FLIGHTS);
        Limits.atMost("orders in a plan", parcels.length / 2, Limits.ROUND_ORDERS);
        if (parcels.length % 2 != 0) revert MalformedPlan();
        stakes = new Stake[](partyCount);
        uint256 position;
        uint32 drone = 1;
        unchecked {
            for (uint256 i; i < flights.length; ++i) {
                Route route = flights[i].route;
                if (route.drone() < drone || route.firstParcel() != position) revert MalformedPlan();
                (drone, position) = (route.drone(), position + route.parcelCount());
                if (position > parcels.length / 2) revert MalformedPlan();
                _addFlight(stakes, flights[i], parcels, members, memberCount, missFee);
            }
            for (; position < parcels.length / 2; ++position) {
                uint256 parcel = Schedules.parcelAt(parcels, position);
                if (Schedules.ownerOf(parcel) >= memberCount) revert MalformedPlan();
                _concern(stakes[Schedules.ownerOf(parcel)], parcel);
            }
        }
    }

    function _addFlight(
        Stake[] memory stakes,
        Flight calldata flight,
        bytes calldata parcels,
        Roster members,
        uint256 memberCount,
        uint256 missFee
    ) private pure {
        (Route route, Price price) = (flight.route, flight.price);
        uint256 dispatcher = members.find(uint16(route.origin() >> 8));
        uint256 receiver = members.find(uint16(route.destination() >> 8));
        if (
            dispatcher == RosterPlaces.SIZE ||
            dispatcher != route.dispatcher() ||
            receiver == RosterPlaces.SIZE ||
            route.owner() >= stakes.length
        ) revert MalformedPlan();

        uint256 id = Schedules.idOf(flight, parcels, 0);
        unchecked {
            uint256 fees;
            for (uint256 k = route.firstParcel(); k < route.firstParcel() + route.parcelCount(); ++k) {
                uint256 sender = Schedules.ownerOf(Schedules.parcelAt(parcels, k));
                if (sender == dispatcher) continue;
                if (sender >= memberCount) revert MalformedPlan();
                fees += missFee;
                _concern(stakes[sender], id);
            }
            (Stake memory flying, Stake memory owning) = (stakes[dispatcher], stakes[route.owner()]);
            uint256 spent = price.travel();
            if (route.owner() == dispatcher) {
                spent += price.wear();
            } else {
                owning.borne += price.wear();
                owning.atRisk += price.wear();
                _concern(owning, id);
            }
            flying.borne += spent;
            flying.atRisk += Math.max(fees, spent);
            owning.borne += price.fixedCost();
            owning.atRisk += price.fixedCost();
            _concern(flying, id);
        }
        if (receiver != dispatcher) _concern(stakes[receiver], id);
    }

    function _concern(Stake memory stake, uint256 what) private pure {
        stake.part = Hashes.efficientKeccak256(stake.part, bytes32(what));
    }
}
