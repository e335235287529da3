// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Outcome} from "./BatteryLedger.sol";
import {Deal, Deals, Party, Stage} from "./Deals.sol";
import {Flight} from "./libraries/Flight.sol";
import {Limits, MOST_FLIGHTS, MOST_ORDERS} from "./libraries/Limits.sol";
import {Registry} from "./Registry.sol";
import {Rounds} from "./Rounds.sol";

enum Delivery {
    Unreported,
    Delivered,
    Missed,
    Disputed,
    /// Ruled missed.
    Upheld,
    /// Ruled delivered.
    Dismissed
}

/// From a binding deal to its payments: report, confirm, dispute, rule and settle.
///
/// Every parcel starts as missed, and a report of its delivery lifts the fee. Every step has a deadline and
/// anyone may settle, so no silent member or absent admin can keep money or drones locked.
///
/// `flights` and `handlers` are those of the deal's `Proposed` event, sent again. Settling needs neither.
contract Settlement is Deals {
    struct FlightReport {
        uint16 flight;
        Outcome outcome;
        uint32 airborneS;
    }

    /// Stated stand-alone costs less shares, over all settled deals. Only each deal's members vouch for it.
    uint256 public totalSaved;

    mapping(uint32 deal => Outcome[MOST_FLIGHTS]) private _outcomes;
    mapping(uint32 deal => Delivery[MOST_ORDERS]) private _deliveries;

    event Reported(uint32 indexed deal, uint16 operator, uint256 flightCount, uint16[] missed);
    event Confirmed(uint32 indexed deal, uint16 operator);
    event Disputed(uint32 indexed deal, uint16 operator, uint16[] parcels);
    event Ruled(uint32 indexed deal, address account, uint16[] parcels, bool upheld);
    event Settled(uint32 indexed deal);

    error ReportingOver(uint32 deal, uint40 deadline);
    error DisputingOver(uint32 deal, uint40 deadline);
    error RulingOver(uint32 deal, uint40 deadline);
    error NotDispatcher(uint256 flight);
    error AlreadyReported(uint256 flight);
    error BadReport(uint256 flight);
    error ParcelNotOnFlights(uint256 parcel);
    error ReportsPending(uint32 deal, uint40 deadline);
    error AlreadyConfirmed(uint32 deal);
    error NotDisputable(uint256 parcel);
    error NotDisputed(uint256 parcel);
    error CannotRule(uint256 parcel, address account);
    error ConfirmationsPending(uint32 deal, uint40 deadline);
    error DisputesPending(uint32 deal, uint40 deadline);

    constructor(Registry registry, Rounds rounds, IERC20 token) Deals(registry, rounds, token) {}

    /// A dispatcher reports any of its flights, each once.
    /// @param missed The parcels of these flights that did not arrive, in the order of the reports.
    function report(
        uint32 number,
        Flight[] calldata flights,
        bytes calldata handlers,
        FlightReport[] calldata reports,
        uint16[] calldata missed
    ) external {
        Deal storage reported = _binding(number, handlers);
        if (block.timestamp > reported.reportBy) revert ReportingOver(number, reported.reportBy);
        if (keccak256(abi.encodePacked(flights)) != reported.flightsHash) revert WrongFlights(number);
        Limits.within("flights in a report", reports.length, 1, flights.length);
        uint256 dispatcher = _callerIn(number);

        Registry.FlightLog[] memory logs = new Registry.FlightLog[](reports.length);
        uint256 nextMiss;
        for (uint256 i; i < reports.length; ++i) {
            FlightReport memory told = reports[i];
            if (told.flight >= flights.length) revert BadReport(told.flight);
            Flight flight = flights[told.flight];
            if (flight.dispatcher() != dispatcher) revert NotDispatcher(told.flight);
            logs[i] = _reportFlight(number, flight, told);
            nextMiss = _reportParcels(number, handlers, flight, told, missed, nextMiss);
        }
        if (nextMiss != missed.length) revert ParcelNotOnFlights(missed[nextMiss]);

        Party storage party = _parties[number][dispatcher];
        party.flightsUnreported -= uint16(reports.length);
        reported.flightsUnreported -= uint16(reports.length);
        emit Reported(number, party.operator, reports.length, missed);
        _leaveTrail(reported.round);
        REGISTRY.recordFlights(number, logs);
    }

    /// A member gives up further disputes. It waits until no report can follow, so it knows what it accepts.
    function confirm(uint32 number) external {
        Deal storage confirmed = _inStage(number, Stage.Binding);
        Party storage party = _parties[number][_callerIn(number)];
        if (party.confirmed) revert AlreadyConfirmed(number);
        if (confirmed.flightsUnreported != 0 && block.timestamp <= confirmed.reportBy) {
            revert ReportsPending(number, confirmed.reportBy);
        }
        party.confirmed = true;
        ++confirmed.confirmations;
        emit Confirmed(number, party.operator);
        _leaveTrail(confirmed.round);
    }

    /// An owner denies that parcels arrived which another member reported delivered.
    function dispute(uint32 number, bytes calldata handlers, uint16[] calldata parcels) external {
        Deal storage disputed = _binding(number, handlers);
        if (block.timestamp > disputed.disputeBy) revert DisputingOver(number, disputed.disputeBy);
        Limits.within("parcels in a dispute", parcels.length, 1, Limits.ROUND_ORDERS);
        uint256 caller = _callerIn(number);
        if (_parties[number][caller].confirmed) revert AlreadyConfirmed(number);

        for (uint256 i; i < parcels.length; ++i) {
            uint256 parcel = parcels[i];
            (uint256 dispatcher, uint256 owner) = _handlersOf(handlers, parcel);
            if (owner != caller || dispatcher == caller || _deliveries[number][parcel] != Delivery.Delivered) {
                revert NotDisputable(parcel);
            }
            _deliveries[number][parcel] = Delivery.Disputed;
        }
        disputed.openDisputes += uint16(parcels.length);
        emit Disputed(number, _parties[number][caller].operator, parcels);
        _leaveTrail(disputed.round);
    }

    /// The admin rules on disputes between others. Either side may give way, and that is all that an admin can do
    /// in a dispute of its own.
    function rule(uint32 number, bytes calldata handlers, uint16[] calldata parcels, bool upheld) external {
        Deal storage ruled = _binding(number, handlers);
        if (block.timestamp > ruled.ruleBy) revert RulingOver(number, ruled.ruleBy);
        Limits.within("parcels in a ruling", parcels.length, 1, Limits.ROUND_ORDERS);
        uint16 caller = REGISTRY.numberOf(msg.sender);
        bool isAdmin = msg.sender == REGISTRY.owner();

        Party[] storage parties = _parties[number];
        for (uint256 i; i < parcels.length; ++i) {
            uint256 parcel = parcels[i];
            (uint256 dispatcher, uint256 owner) = _handlersOf(handlers, parcel);
            if (_deliveries[number][parcel] != Delivery.Disputed) revert NotDisputed(parcel);
            (uint256 winner, uint256 loser) = upheld ? (owner, dispatcher) : (dispatcher, owner);
            if (caller != parties[loser].operator && (!isAdmin || caller == parties[winner].operator)) {
                revert CannotRule(parcel, msg.sender);
            }
            _deliveries[number][parcel] = upheld ? Delivery.Upheld : Delivery.Dismissed;
            if (upheld) {
                ++parties[dispatcher].missesOwed;
                ++parties[owner].missesDue;
            }
        }
        ruled.openDisputes -= uint16(parcels.length);
        emit Ruled(number, msg.sender, parcels, upheld);
        _leaveTrail(ruled.round);
    }

    /// By anyone. Each party gets what it bore, less its share, with the miss fees. A dispute that had no ruling
    /// in time leaves the report standing.
    function settle(uint32 number) external {
        Deal storage settled = _inStage(number, Stage.Binding);
        if (settled.confirmations < settled.memberCount && block.timestamp <= settled.disputeBy) {
            revert ConfirmationsPending(number, settled.disputeBy);
        }
        if (settled.openDisputes != 0 && block.timestamp <= settled.ruleBy) {
            revert DisputesPending(number, settled.ruleBy);
        }

        Party[] storage parties = _parties[number];
        uint16[] memory operators = new uint16[](parties.length);
        uint64[] memory locks = new uint64[](parties.length);
        int256[] memory nets = new int256[](parties.length);
        int256 saved;
        for (uint256 i; i < parties.length; ++i) {
            Party memory party = parties[i];
            int256 misses = int256(uint256(party.missesDue)) - int256(uint256(party.missesOwed));
            nets[i] = int256(uint256(party.borne)) - party.share + misses * int256(uint256(settled.missFee));
            (operators[i], locks[i]) = (party.operator, party.worstDebt);
            saved += int256(uint256(party.standalone)) - party.share;
        }
        settled.stage = Stage.Settled;
        totalSaved += uint256(saved);
        emit Settled(number);
        _leaveTrail(settled.round);

        VAULT.clear(number, operators, locks, nets);
        REGISTRY.release(_drones[number]);
        ROUNDS.noteSettled(settled.round);
    }

    /// A byte for each flight, its `Outcome`, and one for each parcel, its `Delivery`.
    function reportsOf(uint32 number) external view returns (bytes memory outcomes, bytes memory deliveries) {
        Outcome[MOST_FLIGHTS] storage flown = _outcomes[number];
        Delivery[MOST_ORDERS] storage carried = _deliveries[number];
        outcomes = new bytes(_deals[number].flightCount);
        for (uint256 i; i < outcomes.length; ++i) outcomes[i] = bytes1(uint8(flown[i]));
        deliveries = new bytes(_deals[number].parcelCount);
        for (uint256 i; i < deliveries.length; ++i) deliveries[i] = bytes1(uint8(carried[i]));
    }

    /// A drone that broke down is taken to have been brought back to where it took off.
    function _reportFlight(
        uint32 number,
        Flight flight,
        FlightReport memory told
    ) private returns (Registry.FlightLog memory) {
        if (_outcomes[number][told.flight] != Outcome.Unreported) revert AlreadyReported(told.flight);
        uint256 longestS = told.outcome == Outcome.Grounded ? 0 : Limits.ENDURANCE_S;
        if (told.outcome == Outcome.Unreported || told.airborneS > longestS) revert BadReport(told.flight);
        _outcomes[number][told.flight] = told.outcome;
        return
            Registry.FlightLog({
                drone: flight.drone(),
                flight: told.flight,
                outcome: told.outcome,
                airborneS: told.airborneS,
                landedAt: told.outcome == Outcome.Flown ? flight.destination() : flight.origin()
            });
    }

    /// Returns the position in `missed` of the first parcel that belongs to a later flight.
    function _reportParcels(
        uint32 number,
        bytes calldata handlers,
        Flight flight,
        FlightReport memory told,
        uint16[] calldata missed,
        uint256 nextMiss
    ) private returns (uint256) {
        uint256 end = flight.firstParcel() + flight.parcelCount();
        for (uint256 parcel = flight.firstParcel(); parcel < end; ++parcel) {
            if (nextMiss < missed.length && missed[nextMiss] == parcel) {
                _deliveries[number][parcel] = Delivery.Missed;
                ++nextMiss;
                continue;
            }
            if (told.outcome == Outcome.Grounded) revert BadReport(told.flight);
            _deliveries[number][parcel] = Delivery.Delivered;
            (uint256 dispatcher, uint256 owner) = _handlersOf(handlers, parcel);
            if (owner == dispatcher) continue;
            --_parties[number][dispatcher].missesOwed;
            --_parties[number][owner].missesDue;
        }
        return nextMiss;
    }

    function _binding(uint32 number, bytes calldata handlers) private view returns (Deal storage found) {
        found = _inStage(number, Stage.Binding);
        if (keccak256(handlers) != found.handlersHash) revert WrongFlights(number);
    }

    /// The positions, among the members, of a parcel's dispatcher and owner.
    function _handlersOf(bytes calldata handlers, uint256 parcel) private pure returns (uint256, uint256) {
        if (parcel >= handlers.length) revert ParcelNotOnFlights(parcel);
        return (uint8(handlers[parcel]) >> 4, uint8(handlers[parcel]) & 15);
    }
}
