// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Outcome} from "./BatteryLedger.sol";
import {Deals, Pact, Party} from "./Deals.sol";
import {IReports} from "./IReports.sol";
import {Flight, Route} from "./libraries/Flight.sol";
import {Limits} from "./libraries/Limits.sol";
import {Change, Reckoning} from "./libraries/Reckoning.sol";
import {Claim, Dispute, RecordFields, Records} from "./libraries/Records.sol";
import {RosterPlaces} from "./libraries/Roster.sol";
import {Manifest, Schedule, Schedules} from "./libraries/Schedule.sol";
import {Registry} from "./Registry.sol";
import {Trail} from "./Trail.sol";

/// From a binding deal to its payments: receive, cancel, ground, report, confirm, dispute, rule and settle.
///
/// The steps only record what happened, and `Reckoning` prices it. Every parcel starts as missed. Every step has a
/// deadline and anyone may settle, so no silent member or absent admin can keep money or drones locked.
contract Settlement is IReports, Trail {
    /// `missed` and `notReceived` are positions among the flight's stops.
    struct FlightReport {
        uint16 flight;
        Outcome outcome;
        uint32 airborneS;
        /// The dispatcher's own drone that flew in place of the planned one, or zero.
        uint32 spare;
        uint16[] missed;
        uint16[] notReceived;
    }

    struct Stop {
        uint16 flight;
        uint16 stop;
    }

    /// Each is a second of the horizon plus one, or zero for none.
    struct Grounding {
        uint32 from;
        uint32[16] votes;
    }

    /// A settled party's `Change`.
    struct Result {
        uint64 unspent;
        int80 shareCut;
        int80 missFees;
        uint16 flightsUnreported;
    }

    Registry public immutable REGISTRY;
    Deals public immutable DEALS;

    /// Stated stand-alone costs less shares, over all settled deals. Only each deal's members vouch for it.
    uint256 public totalSaved;

    Records private _records;
    mapping(uint32 root => Grounding) private _groundings;
    /// How many flights that take any time have been reported flown. No schedule can hold one of those twice.
    mapping(uint32 root => uint256) private _flownCount;
    /// A bit for each member.
    mapping(uint32 deal => uint256) private _confirmed;
    mapping(uint32 deal => bool) private _dronesFreed;
    mapping(uint32 deal => Result[]) private _results;

    event Received(uint32 indexed deal, uint16 operator, uint16[] parcels);
    event Cancelled(uint32 indexed deal, uint16 operator, uint16[] parcels);
    event GroundingAsked(uint32 indexed deal, uint16 operator, uint24 fromS);
    event Grounded(uint32 indexed deal, uint256 fromS);
    event Reported(uint32 indexed deal, uint16 operator, uint256 flightCount);
    event Confirmed(uint32 indexed deal, uint16 operator);
    /// A dispute, or a ruling on one. `evidence` is the hash of a file, and `note` holds the reason.
    event Remarked(uint32 indexed deal, address account, Dispute kind, Stop[] stops, bytes32 evidence, bytes note);
    event Settled(uint32 indexed deal);

    error NotInDeal(uint32 deal, address account);
    error ReportingOver(uint32 deal, uint40 deadline);
    error DisputingOver(uint32 deal, uint40 deadline);
    error RulingOver(uint32 deal, uint40 deadline);
    error GroundingOver(uint32 deal, uint40 deadline);
    error NotParcelOwner(uint256 order);
    error NotDispatcher(uint256 flight);
    error AlreadyReported(uint256 flight);
    error BadReport(uint256 flight);
    error UnderGrounding(uint256 flight);
    error FlownFlightChanged();
    error ParcelsDoNotMove();
    error AlreadyReceived(uint256 order);
    error NoSuchStop(uint256 flight, uint256 stop);
    error ReportsPending(uint32 deal, uint40 deadline);
    error ReportsChanged(uint32 deal);
    error AlreadyConfirmed(uint32 deal);
    error NotDisputable(uint256 order);
    error NotDisputed(uint256 order);
    error CannotRule(uint256 order, address account);
    error ConfirmationsPending(uint32 deal, uint40 deadline);
    error DisputesPending(uint32 deal, uint40 deadline);

    constructor(Registry registry, Deals deals) {
        (REGISTRY, DEALS) = (registry, deals);
    }

    /// A member says that these parcels have reached it, and so gives up the claim that they never did.
    function receiveParcels(uint32 deal, bytes32 digest, uint16[] calldata parcels) external {
        Pact memory pact = DEALS.pactOf(deal, digest, 0);
        uint256 caller = _callerIn(deal, pact);
        for (uint256 i; i < parcels.length; ++i) _records.add(pact.root, caller, parcels[i]);
        emit Received(deal, pact.members.operatorAt(caller), parcels);
        _leaveTrail(pact.round);
    }

    /// An owner calls its parcels off, or waives their miss fees. Its share stands.
    function cancelOrders(uint32 deal, bytes32 digest, uint16[] calldata parcels) external {
        Pact memory pact = DEALS.pactOf(deal, digest, 0);
        uint256 caller = _callerIn(deal, pact);
        for (uint256 i; i < parcels.length; ++i) {
            if (Schedules.ownerOf(parcels[i]) != caller) revert NotParcelOwner(parcels[i]);
            _records.add(pact.root, RecordFields.CANCELLED, parcels[i]);
        }
        emit Cancelled(deal, pact.members.operatorAt(caller), parcels);
        _leaveTrail(pact.round);
    }

    /// Stops the flights that are due from that second on, apart from those already reported flown, unless early.
    /// It takes the admin, or every member, and then holds from the latest second that any of them named. An admin
    /// that is itself a member only votes. A grounding can be moved earlier, and never lifted.
    function ground(Manifest calldata manifest, uint24 fromS) external {
        (uint32 deal, Pact memory pact) = _binding(manifest);
        if (block.timestamp > pact.disputeBy) revert GroundingOver(deal, pact.disputeBy);
        Grounding storage grounding = _groundings[pact.root];
        uint256 caller = pact.members.find(REGISTRY.numberOf(msg.sender));
        uint256 agreedS = fromS;
        if (caller != RosterPlaces.SIZE) {
            if (fromS < _second(grounding.votes[caller])) grounding.votes[caller] = uint32(fromS) + 1;
            for (uint256 i; i < pact.memberCount; ++i) agreedS = Math.max(agreedS, _second(grounding.votes[i]));
            emit GroundingAsked(deal, pact.members.operatorAt(caller), fromS);
        } else if (msg.sender != REGISTRY.owner()) {
            revert NotInDeal(deal, msg.sender);
        }
        _leaveTrail(pact.round);
        if (agreedS >= _second(grounding.from)) return;
        grounding.from = uint32(agreedS + 1);
        emit Grounded(deal, agreedS);
        REGISTRY.release(deal, _finishedDuties(pact.root, manifest.schedule, agreedS));
    }

    /// A dispatcher reports any of its flights, each once, by rising number. A drone that then has no flight
    /// left to report, and none reported early, is free.
    function report(Manifest calldata manifest, FlightReport[] calldata reports) external {
        (uint32 deal, Pact memory pact) = _binding(manifest);
        if (block.timestamp > pact.reportBy) revert ReportingOver(deal, pact.reportBy);
        Schedule calldata schedule = manifest.schedule;
        Limits.within("flights in a report", reports.length, 1, schedule.flights.length);
        uint256 dispatcher = _callerIn(deal, pact);

        Registry.FlightLog[] memory logs = new Registry.FlightLog[](reports.length);
        for (uint256 i; i < reports.length; ++i) logs[i] = _report(pact, schedule, dispatcher, reports[i]);
        emit Reported(deal, pact.members.operatorAt(dispatcher), reports.length);
        _leaveTrail(pact.round);
        REGISTRY.recordFlights(deal, logs);
        REGISTRY.release(deal, _finishedByReports(pact.root, schedule, reports));
    }

    /// A member gives up further disputes. It waits until no report can follow, and names the hash of the reports,
    /// so it knows what it accepts.
    function confirm(Manifest calldata manifest, bytes32 seen) external {
        (uint32 deal, Pact memory pact) = _binding(manifest);
        uint256 caller = _unconfirmedCaller(deal, pact);
        (Flight[] calldata flights, bytes calldata parcels) = (manifest.schedule.flights, manifest.schedule.parcels);
        uint256 awaitedBeforeS = block.timestamp > pact.reportBy ? 0 : _second(_groundings[pact.root].from);
        bytes32 reports;
        for (uint256 i; i < flights.length; ++i) {
            (Route route, uint256 id) = (flights[i].route, Schedules.idOf(flights[i], parcels, pact.root));
            if (_records.words[id] == 0 && route.departS() < awaitedBeforeS) revert ReportsPending(deal, pact.reportBy);
            reports = _records.hashAfter(id, route.parcelCount(), reports);
        }
        if (reports != seen) revert ReportsChanged(deal);
        _confirmed[deal] |= 1 << caller;
        emit Confirmed(deal, pact.members.operatorAt(caller));
        _leaveTrail(pact.round);
    }

    /// An owner denies another member's report that its parcels were delivered, or never reached that member.
    function dispute(
        Manifest calldata manifest,
        Stop[] calldata stops,
        bytes32 evidence,
        bytes calldata note
    ) external {
        (uint32 deal, Pact memory pact) = _binding(manifest);
        if (block.timestamp > pact.disputeBy) revert DisputingOver(deal, pact.disputeBy);
        Limits.within("parcels in a dispute", stops.length, 1, Limits.ROUND_ORDERS);
        uint256 caller = _unconfirmedCaller(deal, pact);
        for (uint256 i; i < stops.length; ++i) _dispute(pact, manifest.schedule, stops[i], caller);
        emit Remarked(deal, msg.sender, Dispute.Open, stops, evidence, note);
        _leaveTrail(pact.round);
    }

    /// The admin rules on disputes between others. Either side may give way, and that is all that an admin can do
    /// in a dispute of its own.
    function rule(
        Manifest calldata manifest,
        Stop[] calldata stops,
        bool upheld,
        bytes32 evidence,
        bytes calldata note
    ) external {
        (uint32 deal, Pact memory pact) = _binding(manifest);
        if (block.timestamp > pact.ruleBy) revert RulingOver(deal, pact.ruleBy);
        Limits.within("parcels in a ruling", stops.length, 1, Limits.ROUND_ORDERS);
        uint256 caller = pact.members.find(REGISTRY.numberOf(msg.sender));
        bool isAdmin = msg.sender == REGISTRY.owner();
        Dispute ruling = upheld ? Dispute.Upheld : Dispute.Dismissed;

        for (uint256 i; i < stops.length; ++i) {
            (Route route, uint256 id, uint256 parcel) = _locate(pact.root, manifest.schedule, stops[i]);
            (Claim claim, Dispute state) = _records.stopOf(id, stops[i].stop);
            if (state != Dispute.Open) revert NotDisputed(parcel);
            (uint256 winner, uint256 loser) = (route.dispatcher(), Schedules.ownerOf(parcel));
            if (upheld) (winner, loser) = (loser, winner);
            if (caller != loser && (!isAdmin || caller == winner)) revert CannotRule(parcel, msg.sender);
            _records.setStop(id, stops[i].stop, claim, ruling);
        }
        emit Remarked(deal, msg.sender, ruling, stops, evidence, note);
        _leaveTrail(pact.round);
    }

    /// The part of settling that frees the drones. Taken first, it leaves the largest deal gas to spare for the rest.
    function freeDrones(Manifest calldata manifest) external {
        (uint32 deal, Pact memory pact) = _accepted(manifest);
        _leaveTrail(pact.round);
        _freeDrones(deal, pact.root, manifest.schedule);
    }

    /// By anyone. A dispute that had no ruling in time leaves the report standing.
    function settle(Manifest calldata manifest) external {
        (uint32 deal, Pact memory pact) = _accepted(manifest);
        Party[] memory parties = DEALS.partiesOf(deal);
        (Change[] memory changes, uint256 openDisputes) =
            Reckoning.reckon(_records, manifest.schedule, pact, parties, _second(_groundings[pact.root].from));
        if (openDisputes != 0 && block.timestamp <= pact.ruleBy) revert DisputesPending(deal, pact.ruleBy);

        int256[] memory nets = _keep(deal, parties, changes);
        emit Settled(deal);
        _leaveTrail(pact.round);
        _freeDrones(deal, pact.root, manifest.schedule);
        DEALS.clear(deal, nets);
    }

    function progressOf(
        uint32 root,
        Schedule calldata schedule
    ) external view returns (uint256 flown, uint256 awaited) {
        (Flight[] calldata flights, bytes calldata parcels) = (schedule.flights, schedule.parcels);
        (uint256 duty, uint256 kept) = (1, 0);
        for (uint256 i; i < flights.length; ++i) {
            Route route = flights[i].route;
            if (i != 0 && route.drone() != flights[i - 1].route.drone()) duty <<= 1;
            (Outcome outcome, , ) = _records.reportOf(Schedules.idOf(flights[i], parcels, root));
            if (outcome == Outcome.Unreported) awaited |= duty;
            if (!Reckoning.hasFlown(outcome)) continue;
            flown |= duty;
            if (route.landS() > route.departS()) ++kept;
        }
        if (kept < _flownCount[root]) revert FlownFlightChanged();
    }

    /// @param keys Of the words wanted from `Records`.
    function stateOf(
        uint32 deal,
        uint32 root,
        uint256[] calldata keys
    ) external view returns (uint256 confirmed, Grounding memory stopped, Result[] memory results, bytes memory words) {
        uint256[] memory found = new uint256[](keys.length);
        for (uint256 i; i < keys.length; ++i) found[i] = _records.words[keys[i]];
        return (_confirmed[deal], _groundings[root], _results[deal], abi.encodePacked(found));
    }

    /// The battery's drain is the planned one, in proportion to the time that was really spent in the air.
    function _report(
        Pact memory pact,
        Schedule calldata schedule,
        uint256 dispatcher,
        FlightReport calldata told
    ) private returns (Registry.FlightLog memory log) {
        (log.flight, log.outcome, log.airborneS) = (told.flight, told.outcome, told.airborneS);
        if (log.flight >= schedule.flights.length) revert BadReport(log.flight);
        Flight calldata flight = schedule.flights[log.flight];
        (Route route, uint256 id) = (flight.route, Schedules.idOf(flight, schedule.parcels, pact.root));
        if (route.dispatcher() != dispatcher) revert NotDispatcher(log.flight);
        if (_records.words[id] != 0) revert AlreadyReported(log.flight);
        if (Reckoning.hasFlown(log.outcome)) {
            if (log.airborneS > Limits.ENDURANCE_S || told.spare == route.drone()) revert BadReport(log.flight);
            if (route.departS() >= _second(_groundings[pact.root].from)) revert UnderGrounding(log.flight);
            if (route.landS() > route.departS()) ++_flownCount[pact.root];
        } else if (log.outcome != Outcome.Grounded || log.airborneS != 0 || told.spare != 0) {
            revert BadReport(log.flight);
        }
        bool isDue = pact.startsAt + route.departS() <= block.timestamp;
        _records.setReport(id, log.outcome, !isDue && log.outcome != Outcome.Grounded, log.airborneS, told.spare);
        _claim(pact, schedule, route, id, told);

        log.drone = route.drone();
        log.drainS = log.airborneS;
        if (route.airborneS() != 0) {
            uint256 drainS = Math.ceilDiv(log.airborneS * route.drainS(), route.airborneS());
            log.drainS = uint32(Math.min(drainS, Limits.ENDURANCE_S));
        }
        if (told.spare != 0) {
            (log.drone, log.spareOf) = (told.spare, pact.members.operatorAt(dispatcher));
            log.landedAt = _endOf(route, log.outcome);
        }
    }

    function _claim(
        Pact memory pact,
        Schedule calldata schedule,
        Route route,
        uint256 id,
        FlightReport calldata told
    ) private {
        (uint16[] calldata missed, uint16[] calldata notReceived) = (told.missed, told.notReceived);
        for (uint256 i; i < missed.length; ++i) {
            if (missed[i] >= route.parcelCount()) revert NoSuchStop(told.flight, missed[i]);
            _records.setStop(id, missed[i], Claim.Missed, Dispute.None);
        }
        for (uint256 i; i < notReceived.length; ++i) {
            if (!pact.parcelsMove) revert ParcelsDoNotMove();
            if (notReceived[i] >= route.parcelCount()) revert NoSuchStop(told.flight, notReceived[i]);
            uint256 parcel = Schedules.parcelAt(schedule.parcels, route.firstParcel() + notReceived[i]);
            if (_records.has(pact.root, route.dispatcher(), parcel)) revert AlreadyReceived(parcel);
            _records.setStop(id, notReceived[i], Claim.NotReceived, Dispute.None);
        }
    }

    function _dispute(Pact memory pact, Schedule calldata schedule, Stop calldata stop, uint256 caller) private {
        (Route route, uint256 id, uint256 parcel) = _locate(pact.root, schedule, stop);
        (Outcome outcome, , ) = _records.reportOf(id);
        (Claim claim, Dispute state) = _records.stopOf(id, stop.stop);
        bool savesFee = Reckoning.hasFlown(outcome)
            ? claim != Claim.Missed
            : claim == Claim.NotReceived && route.departS() < _second(_groundings[pact.root].from);
        if (
            !savesFee ||
            state != Dispute.None ||
            Schedules.ownerOf(parcel) != caller ||
            route.dispatcher() == caller ||
            _records.has(pact.root, RecordFields.CANCELLED, parcel)
        ) revert NotDisputable(parcel);
        _records.setStop(id, stop.stop, claim, Dispute.Open);
    }

    /// Stores each party's result, and returns its net payment. No cast loses anything: a party bore less than 2^64.
    function _keep(
        uint32 deal,
        Party[] memory parties,
        Change[] memory changes
    ) private returns (int256[] memory nets) {
        nets = new int256[](parties.length);
        int256 saved;
        for (uint256 i; i < parties.length; ++i) {
            (Party memory party, Change memory change) = (parties[i], changes[i]);
            nets[i] = Reckoning.netOf(party, change);
            saved += int256(uint256(party.standalone)) - party.share;
            _results[deal].push(
                Result({
                    unspent: uint64(change.unspent),
                    shareCut: int80(change.shareCut),
                    missFees: int80(change.missFees),
                    flightsUnreported: uint16(change.flightsUnreported)
                })
            );
        }
        totalSaved += uint256(saved);
    }

    function _freeDrones(uint32 deal, uint32 root, Schedule calldata schedule) private {
        if (_dronesFreed[deal]) return;
        _dronesFreed[deal] = true;
        REGISTRY.release(deal, _finishedDuties(root, schedule, 0));
    }

    /// The duties in which every flight that is due before `awaitedS` has been reported.
    function _finishedDuties(
        uint32 root,
        Schedule calldata schedule,
        uint256 awaitedS
    ) private view returns (Registry.Landing[] memory landings) {
        Flight[] calldata flights = schedule.flights;
        landings = new Registry.Landing[](Math.min(flights.length, Limits.ROUND_DRONES));
        uint256 count;
        for (uint256 first; first < flights.length; ) {
            uint256 end = Schedules.dutyEnd(flights, first);
            if (_follow(root, flights[first:end], schedule.parcels, awaitedS, landings[count])) ++count;
            first = end;
        }
        _shorten(landings, count);
    }

    /// Likewise, but only of the duties that these reports belong to.
    function _finishedByReports(
        uint32 root,
        Schedule calldata schedule,
        FlightReport[] calldata reports
    ) private view returns (Registry.Landing[] memory landings) {
        Flight[] calldata flights = schedule.flights;
        landings = new Registry.Landing[](reports.length);
        (uint256 count, uint256 end, uint256 awaitedS) = (0, 0, _second(_groundings[root].from));
        for (uint256 i; i < reports.length; ++i) {
            uint256 first = reports[i].flight;
            if (first < end) continue;
            end = Schedules.dutyEnd(flights, first);
            uint32 drone = flights[first].route.drone();
            while (first != 0 && flights[first - 1].route.drone() == drone) --first;
            if (_follow(root, flights[first:end], schedule.parcels, awaitedS, landings[count])) ++count;
        }
        _shorten(landings, count);
    }

    /// Returns whether a duty is finished, and writes where the last flight that its drone really made left it.
    function _follow(
        uint32 root,
        Flight[] calldata duty,
        bytes calldata parcels,
        uint256 awaitedS,
        Registry.Landing memory landing
    ) private view returns (bool) {
        uint24 depot;
        for (uint256 i = duty.length; i != 0 && (awaitedS != 0 || depot == 0); --i) {
            Flight calldata flight = duty[i - 1];
            uint256 id = Schedules.idOf(flight, parcels, root);
            (Outcome outcome, bool spare, ) = _records.reportOf(id);
            if (flight.route.departS() < awaitedS && (outcome == Outcome.Unreported || _records.isEarly(id))) {
                return false;
            }
            if (depot == 0 && Reckoning.hasFlown(outcome) && !spare) depot = _endOf(flight.route, outcome);
        }
        (landing.drone, landing.depot) = (duty[0].route.drone(), depot);
        return true;
    }

    function _binding(Manifest calldata manifest) private view returns (uint32, Pact memory) {
        return (manifest.deal, DEALS.pactOf(manifest.deal, manifest.digest, Schedules.hash(manifest.schedule)));
    }

    /// A binding deal that takes no more reports or disputes.
    function _accepted(Manifest calldata manifest) private view returns (uint32 deal, Pact memory pact) {
        (deal, pact) = _binding(manifest);
        if (_confirmed[deal] != (1 << pact.memberCount) - 1 && block.timestamp <= pact.disputeBy) {
            revert ConfirmationsPending(deal, pact.disputeBy);
        }
    }

    /// The caller's position among the deal's members.
    function _callerIn(uint32 deal, Pact memory pact) private view returns (uint256 position) {
        position = pact.members.find(REGISTRY.numberOf(msg.sender));
        if (position == RosterPlaces.SIZE) revert NotInDeal(deal, msg.sender);
    }

    function _unconfirmedCaller(uint32 deal, Pact memory pact) private view returns (uint256 position) {
        position = _callerIn(deal, pact);
        if ((_confirmed[deal] >> position) & 1 != 0) revert AlreadyConfirmed(deal);
    }

    function _locate(
        uint32 root,
        Schedule calldata schedule,
        Stop calldata stop
    ) private pure returns (Route route, uint256 id, uint256 parcel) {
        (Flight[] calldata flights, bytes calldata parcels) = (schedule.flights, schedule.parcels);
        if (stop.flight >= flights.length) revert NoSuchStop(stop.flight, stop.stop);
        route = flights[stop.flight].route;
        if (stop.stop >= route.parcelCount()) revert NoSuchStop(stop.flight, stop.stop);
        id = Schedules.idOf(flights[stop.flight], parcels, root);
        parcel = Schedules.parcelAt(parcels, route.firstParcel() + stop.stop);
    }

    /// A drone that broke down is taken to have been brought back to where it took off.
    function _endOf(Route route, Outcome outcome) private pure returns (uint24) {
        return outcome == Outcome.Flown ? route.destination() : route.origin();
    }

    /// The second that a field of a `Grounding` stands for. None is later than any.
    function _second(uint32 field) private pure returns (uint256) {
        return field == 0 ? type(uint256).max : field - 1;
    }

    function _shorten(Registry.Landing[] memory landings, uint256 count) private pure {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(landings, count)
        }
    }
}
