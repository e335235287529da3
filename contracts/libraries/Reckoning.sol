// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Outcome} from "../BatteryLedger.sol";
import {Pact, Party} from "../Deals.sol";
import {Flight, Route} from "./Flight.sol";
import {Claim, Dispute, RecordFields, Records} from "./Records.sol";
import {Schedule, Schedules} from "./Schedule.sol";

/// How the day changed what a party gets: `(borne - unspent) - (share - shareCut) + missFees`.
struct Change {
    uint256 unspent;
    int256 shareCut;
    /// Due to it, less owed by it.
    int256 missFees;
    uint256 flightsUnreported;
}

/// A deal's payments, as a function of its schedule and of what has been recorded.
///
/// Nothing here can revert, whatever was proposed or reported, so every binding deal can be settled.
library Reckoning {
    uint256 private constant NOBODY = type(uint256).max;

    struct Tally {
        Pact pact;
        /// The second from which flights are under a grounding.
        uint256 groundedS;
        Change[] changes;
        /// At 16 times one member's position plus another's: the fees that the first owes the second for flights of
        /// other dispatchers that it left without a drone.
        uint256[] passedOn;
        uint256 unspent;
        uint256 openDisputes;
    }

    function reckon(
        Records storage records,
        Schedule calldata schedule,
        Pact memory pact,
        Party[] memory parties,
        uint256 groundedS
    ) internal view returns (Change[] memory, uint256 openDisputes) {
        Tally memory tally;
        (tally.pact, tally.groundedS, tally.changes) = (pact, groundedS, new Change[](parties.length));
        Flight[] calldata flights = schedule.flights;
        for (uint256 i; i < flights.length; ) {
            uint256 end = Schedules.dutyEnd(flights, i);
            _addDuty(tally, records, flights[i:end], schedule.parcels);
            i = end;
        }
        if (tally.unspent != 0) _cutShares(tally, parties);
        _passOn(tally, parties);
        return (tally.changes, tally.openDisputes);
    }

    function netOf(Party memory party, Change memory change) internal pure returns (int256) {
        return int256(party.borne - change.unspent) - (party.share - change.shareCut) + change.missFees;
    }

    function hasFlown(Outcome outcome) internal pure returns (bool) {
        return outcome == Outcome.Flown || outcome == Outcome.BrokenDown;
    }

    /// Follows the drone through its duty. While it is broken, or not where the plan wants it, `blamed` is the
    /// dispatcher of the flight that left it so.
    function _addDuty(Tally memory tally, Records storage records, Flight[] calldata duty, bytes calldata parcels)
        private
        view
    {
        (uint256 blamed, uint256 depot) = (NOBODY, duty[0].route.origin());
        (bool flew, bool grounded) = (false, false);
        for (uint256 i; i < duty.length; ++i) {
            Route route = duty[i].route;
            uint256 id = Schedules.idOf(duty[i], parcels, tally.pact.root);
            (Outcome outcome, bool spare, bool plain) = records.reportOf(id);
            if (route.departS() >= tally.groundedS && (!hasFlown(outcome) || records.isEarly(id))) {
                grounded = true;
                _addUnspent(tally, route.dispatcher(), duty[i].price.travel());
                _addUnspent(tally, route.owner(), duty[i].price.wear());
                continue;
            }
            flew = flew || hasFlown(outcome);
            if (outcome == Outcome.Unreported) ++tally.changes[route.dispatcher()].flightsUnreported;
            if (!hasFlown(outcome) || !plain || route.parcelCount() > RecordFields.FIRST_STOPS) {
                _addMisses(tally, records, route, parcels, id, outcome, outcome == Outcome.Grounded ? blamed : NOBODY);
            }
            if (hasFlown(outcome) && !spare) {
                (blamed, depot) = (NOBODY, outcome == Outcome.Flown ? route.destination() : 0);
            }
            if (depot == route.destination()) blamed = NOBODY;
            else if (blamed == NOBODY) blamed = route.dispatcher();
        }
        if (flew || !grounded) return;
        for (uint256 i; i < duty.length; ++i) _addUnspent(tally, duty[i].route.owner(), duty[i].price.fixedCost());
    }

    function _addUnspent(Tally memory tally, uint256 party, uint256 amount) private pure {
        tally.changes[party].unspent += amount;
        tally.unspent += amount;
    }

    function _addMisses(
        Tally memory tally,
        Records storage records,
        Route route,
        bytes calldata parcels,
        uint256 id,
        Outcome outcome,
        uint256 blamed
    ) private view {
        for (uint256 stop; stop < route.parcelCount(); ++stop) {
            (Claim claim, Dispute dispute) = records.stopOf(id, stop);
            bool missed = dispute == Dispute.Upheld ||
                claim == Claim.Missed ||
                (claim == Claim.AsFlight && !hasFlown(outcome));
            if (!missed && dispute != Dispute.Open) continue;
            uint256 parcel = Schedules.parcelAt(parcels, route.firstParcel() + stop);
            if (records.has(tally.pact.root, RecordFields.CANCELLED, parcel)) continue;
            if (!missed) {
                ++tally.openDisputes;
            } else if (blamed == NOBODY || blamed == route.dispatcher()) {
                _pay(tally, route.dispatcher(), Schedules.ownerOf(parcel), tally.pact.missFee);
            } else {
                if (tally.passedOn.length == 0) tally.passedOn = new uint256[](256);
                tally.passedOn[(blamed << 4) | Schedules.ownerOf(parcel)] += tally.pact.missFee;
            }
        }
    }

    /// All shares shrink in one proportion. Where replans have raised the cost, the shares that bound first go first,
    /// and then what was added to them. Otherwise a member could dilute the others' relief with a replan of its own.
    /// Running sums are rounded down, so the cuts add up exactly.
    function _cutShares(Tally memory tally, Party[] memory parties) private pure {
        (int256 cost, int256 firstCost, int256 unspent) = (0, 0, int256(tally.unspent));
        for (uint256 i; i < parties.length; ++i) {
            (cost, firstCost) = (cost + parties[i].share, firstCost + parties[i].firstShare);
        }
        (int256 shares, int256 firstShares, int256 cut) = (0, 0, 0);
        for (uint256 i; i < parties.length; ++i) {
            (shares, firstShares) = (shares + parties[i].share, firstShares + parties[i].firstShare);
            int256 sum;
            if (cost <= firstCost) sum = _floor(shares * unspent, cost);
            else if (unspent <= firstCost) sum = _floor(firstShares * unspent, firstCost);
            else sum = firstShares + _floor((shares - firstShares) * (unspent - firstCost), cost - firstCost);
            (tally.changes[i].shareCut, cut) = (sum - cut, sum);
        }
    }

    /// A member's lock does not allow for others' flights, so it pays for those only as far as the lock reaches.
    function _passOn(Tally memory tally, Party[] memory parties) private pure {
        for (uint256 pair; pair < tally.passedOn.length; ++pair) {
            if (tally.passedOn[pair] == 0) continue;
            Party memory payer = parties[pair >> 4];
            uint256 room = uint256(int256(uint256(payer.worstDebt)) + netOf(payer, tally.changes[pair >> 4]));
            _pay(tally, pair >> 4, pair & 15, Math.min(tally.passedOn[pair], room));
        }
    }

    function _pay(Tally memory tally, uint256 payer, uint256 payee, uint256 amount) private pure {
        tally.changes[payer].missFees -= int256(amount);
        tally.changes[payee].missFees += int256(amount);
    }

    function _floor(int256 numerator, int256 denominator) private pure returns (int256) {
        return numerator / denominator - (numerator % denominator < 0 ? int256(1) : int256(0));
    }
}
