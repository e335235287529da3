// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IPlanChecker, Verdict} from "./IPlanChecker.sol";
import {Flight, FlightFields} from "./libraries/Flight.sol";
import {FlightMath} from "./libraries/FlightMath.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order} from "./libraries/Order.sol";
import {Drone, Place, Registry, Spec} from "./Registry.sol";
import {Entry, Rounds, Terms} from "./Rounds.sol";

/// Flies a fleet plan against the ledger's records. It gives the verdict of `droneplan.model.audit` and the
/// cost of `droneplan.model.costs`, to the last unit.
///
/// A plan counts the members' depots from 0, member by member, and their orders likewise. Its bytes are
/// big-endian numbers, with their sizes in brackets:
///
///   plan   = flights[2] duties[2] duty... outsourced order[2]...
///   duty   = drone[4] flights[2] flight...                           (duties by rising drone number)
///   flight = origin[2] destination[2] departure[4, signed] orders[2] order[2]...
///
/// Sums are unchecked: a plan has at most 2,250 legs, each under 2^18 metres and 2^28 seconds.
contract FleetChecker is IPlanChecker {
    struct Depot {
        Place place;
        uint256 number;
        uint256 member;
        /// A bit for each depot that has flown an order whose home is here.
        uint256 lanes;
    }

    /// The members' problem, and how far the check has come.
    struct Work {
        uint32 round;
        Terms terms;
        Depot[] depots;
        /// Each member's first depot.
        uint256[] firstDepot;
        Order[] orders;
        /// A byte for each order: its owner's position among the members.
        bytes orderOwners;
        /// A byte for each order: not zero once the plan has dealt with it.
        bytes handled;
        uint256 cursor;
        uint256 flightCount;
        uint256 parcelCount;
        uint256 partyCount;
        /// For each drone that ends away from where it began, `_berth` of both ends.
        uint256[] vacated;
        uint256[] taken;
        uint256 moverCount;
        Verdict verdict;
    }

    /// One drone's day so far.
    struct Duty {
        uint32 drone;
        Spec spec;
        uint256 party;
        uint256 renewal;
        uint256 depot;
        uint256 readyS;
        uint256 metres;
        uint256 wear;
    }

    /// One flight so far.
    struct Trip {
        int256 x;
        int256 y;
        uint256 nowS;
        uint256 metres;
        uint256 airborneS;
        uint256 loadG;
    }

    Registry public immutable REGISTRY;
    Rounds public immutable ROUNDS;

    error MalformedPlan();
    error UnknownDrone(uint32 drone);
    error UnknownDepot(uint256 depot);
    error UnknownOrder(uint256 order);
    error OrderMissing(uint256 order);
    error OrderRepeated(uint256 order);
    error OverPayload(uint32 drone, uint256 loadG, uint256 payloadG);
    error TooManyOrdersOnFlight(uint32 drone, uint256 count, uint256 limit);
    error OverEndurance(uint32 drone, uint256 airborneS, uint256 enduranceS);
    error WindowMissed(uint32 drone, uint256 order, uint256 arriveS, uint256 latestS);
    error OutsideHorizon(uint32 drone, int256 timeS, uint256 horizonS);
    error PrivateOrder(uint32 drone, uint256 order);
    error PrivateDrone(uint32 drone);
    error WrongOrigin(uint32 drone, uint256 origin, uint256 depot);
    error TurnaroundTooShort(uint32 drone, uint256 departS, uint256 readyS);
    error TooManyFlights(uint32 drone, uint256 count, uint256 limit);
    error OverDailyRange(uint32 drone, uint256 metres, uint256 rangeM);
    error BatteryWornOut(uint32 drone, uint256 wear, uint256 lifeLeft);
    error Unbalanced(uint256 depot);

    constructor(Registry registry, Rounds rounds) {
        (REGISTRY, ROUNDS) = (registry, rounds);
    }

    function check(
        uint32 round,
        uint16[] calldata members,
        bytes calldata plan
    ) external view returns (Verdict memory) {
        Work memory work = _load(round, members);
        uint256 flightCount = _read(work, plan, 2);
        uint256 dutyCount = _read(work, plan, 2);
        Limits.atMost("flights in a plan", flightCount, Limits.PLAN_FLIGHTS);
        Limits.atMost("drones in a plan", dutyCount, Limits.ROUND_DRONES);
        work.verdict.flights = new Flight[](flightCount);
        (work.vacated, work.taken) = (new uint256[](dutyCount), new uint256[](dutyCount));

        uint32 previous;
        for (uint256 i; i < dutyCount; ++i) previous = _checkDuty(work, plan, previous);
        if (work.flightCount != flightCount) revert MalformedPlan();
        _checkOutsourced(work, plan);
        _checkCoverage(work);
        _checkBalance(work);
        return _trimmed(work);
    }

    function _load(uint32 round, uint16[] calldata members) private view returns (Work memory work) {
        Limits.atMost("operators in a round", members.length, Limits.ROUND_OPERATORS);
        Place[][] memory places = new Place[][](members.length);
        Order[][] memory orders = new Order[][](members.length);
        uint256 depotCount;
        uint256 orderCount;
        work.firstDepot = new uint256[](members.length + 1);
        work.verdict.parties = new uint16[](Limits.DEAL_PARTIES);
        work.verdict.borne = new uint256[](Limits.DEAL_PARTIES);
        for (uint256 m; m < members.length; ++m) {
            places[m] = REGISTRY.placesOf(members[m], ROUNDS.entry(round, members[m]).depotCount);
            orders[m] = ROUNDS.ordersOf(round, members[m]);
            work.verdict.parties[m] = members[m];
            work.firstDepot[m + 1] = depotCount += places[m].length;
            orderCount += orders[m].length;
        }

        (work.round, work.terms, work.partyCount) = (round, ROUNDS.round(round).terms, members.length);
        work.depots = new Depot[](depotCount);
        work.orders = new Order[](orderCount);
        work.orderOwners = new bytes(orderCount);
        work.handled = new bytes(orderCount);
        work.verdict.owners = new bytes(orderCount);
        uint256 next;
        for (uint256 m; m < members.length; ++m) {
            for (uint256 i; i < places[m].length; ++i) {
                Depot memory depot = work.depots[work.firstDepot[m] + i];
                (depot.place, depot.number, depot.member) = (places[m][i], (uint256(members[m]) << 8) | i, m);
            }
            Order[] memory owned = orders[m];
            for (uint256 i; i < owned.length; ++i) {
                work.orders[next] = owned[i];
                work.orderOwners[next++] = bytes1(uint8(m));
            }
        }
    }

    function _checkDuty(Work memory work, bytes calldata plan, uint32 previous) private view returns (uint32) {
        Duty memory duty;
        duty.drone = uint32(_read(work, plan, 4));
        uint256 flights = _read(work, plan, 2);
        if (duty.drone <= previous || flights == 0) revert MalformedPlan();
        if (work.flightCount + flights > work.verdict.flights.length) revert MalformedPlan();

        Drone memory drone = REGISTRY.drone(duty.drone);
        uint256 start = _station(work, duty.drone, drone.standing.depot);
        Entry memory owner = ROUNDS.entry(work.round, drone.standing.owner);
        drone.spec.shared = drone.spec.shared && (owner.dronesShared || !owner.joined);
        (duty.spec, duty.depot, duty.party) = (drone.spec, start, _party(work, drone.standing.owner));
        duty.renewal = FlightMath.renewalUp(drone.spec.batteryPrice, work.terms.disposalPermille);

        for (uint256 i; i < flights; ++i) _checkFlight(work, plan, duty);

        uint256 limit = work.terms.flightsPerDrone;
        if (limit != 0 && flights > limit) revert TooManyFlights(duty.drone, flights, limit);
        limit = drone.spec.dailyRangeM;
        if (limit != 0 && duty.metres > limit) revert OverDailyRange(duty.drone, duty.metres, limit);
        limit = Limits.BATTERY_LIFE - drone.battery.lifeUsed;
        if (duty.wear > limit) revert BatteryWornOut(duty.drone, duty.wear, limit);

        work.verdict.borne[duty.party] += drone.spec.fixedCost;
        if (duty.depot != start) {
            work.vacated[work.moverCount] = _berth(start, drone.spec);
            work.taken[work.moverCount++] = _berth(duty.depot, drone.spec);
        }
        return duty.drone;
    }

    function _checkFlight(Work memory work, bytes calldata plan, Duty memory duty) private pure {
        uint256 origin = _readDepot(work, plan);
        uint256 destination = _readDepot(work, plan);
        int256 departS = int32(uint32(_read(work, plan, 4)));
        uint256 orders = _read(work, plan, 2);

        if (origin != duty.depot) revert WrongOrigin(duty.drone, origin, duty.depot);
        if (departS < 0) revert OutsideHorizon(duty.drone, departS, work.terms.horizonS);
        if (uint256(departS) < duty.readyS) revert TurnaroundTooShort(duty.drone, uint256(departS), duty.readyS);
        if (!duty.spec.shared && destination != origin) revert PrivateDrone(duty.drone);
        uint256 limit = work.terms.ordersPerFlight;
        if (limit != 0 && orders > limit) revert TooManyOrdersOnFlight(duty.drone, orders, limit);

        Depot memory from = work.depots[origin];
        Depot memory to = work.depots[destination];
        Trip memory trip;
        (trip.x, trip.y, trip.nowS) = (from.place.x, from.place.y, uint256(departS));
        unchecked {
            work.verdict.flights[work.flightCount++] =
                FlightFields.pack(duty.drone, from.number, to.number, from.member, work.parcelCount, orders);
        }
        for (uint256 i; i < orders; ++i) _deliver(work, duty, trip, _readOrder(work, plan));
        _fly(trip, to.place.x, to.place.y, duty.spec.speedMmS);

        _land(work, duty, trip, from.member);
        duty.depot = destination;
    }

    /// `duty.depot` is still the flight's origin.
    function _deliver(Work memory work, Duty memory duty, Trip memory trip, uint256 index) private pure {
        Order order = work.orders[index];
        uint256 owner = uint8(work.orderOwners[index]);
        if (!order.shared() && owner != work.depots[duty.depot].member) revert PrivateOrder(duty.drone, index);
        _fly(trip, order.x(), order.y(), duty.spec.speedMmS);
        // An order without a window has a `latest` past every horizon, and that rule is the one to name.
        if (trip.nowS > order.latestS() && order.latestS() <= Limits.TIME_S) {
            revert WindowMissed(duty.drone, index, trip.nowS, order.latestS());
        }
        unchecked {
            trip.nowS = Math.max(trip.nowS, order.earliestS()) + order.serviceS();
            trip.loadG += order.weightG();
            work.verdict.owners[work.parcelCount++] = bytes1(uint8(owner));

            uint256 home = work.firstDepot[owner] + order.depot();
            if (home != duty.depot && (work.depots[home].lanes >> duty.depot) & 1 == 0) {
                work.depots[home].lanes |= 1 << duty.depot;
                work.verdict.borne[owner] += work.terms.transferFee;
            }
        }
    }

    function _fly(Trip memory trip, int256 x, int256 y, uint256 speedMmS) private pure {
        unchecked {
            uint256 metres = FlightMath.metresUp(x - trip.x, y - trip.y);
            uint256 legS = FlightMath.secondsUp(metres, speedMmS);
            (trip.x, trip.y) = (x, y);
            trip.metres += metres;
            trip.airborneS += legS;
            trip.nowS += legS;
        }
    }

    function _land(Work memory work, Duty memory duty, Trip memory trip, uint256 dispatcher) private pure {
        Spec memory spec = duty.spec;
        if (trip.loadG > spec.payloadG) revert OverPayload(duty.drone, trip.loadG, spec.payloadG);
        if (trip.airborneS > spec.enduranceS) revert OverEndurance(duty.drone, trip.airborneS, spec.enduranceS);
        if (trip.nowS > work.terms.horizonS) revert OutsideHorizon(duty.drone, int256(trip.nowS), work.terms.horizonS);

        uint256 wear = FlightMath.wearUp(trip.airborneS, spec.enduranceS);
        uint256[] memory borne = work.verdict.borne;
        unchecked {
            borne[dispatcher] += FlightMath.travelCostUp(trip.metres, work.terms.costPerKm);
            borne[duty.party] += FlightMath.wearCostUp(wear, duty.renewal);
            duty.readyS = trip.nowS + spec.turnaroundS;
            duty.metres += trip.metres;
            duty.wear += wear;
        }
    }

    function _checkOutsourced(Work memory work, bytes calldata plan) private pure {
        while (work.cursor < plan.length) {
            work.verdict.borne[uint8(work.orderOwners[_readOrder(work, plan)])] += work.terms.carrierFee;
        }
    }

    function _checkCoverage(Work memory work) private pure {
        bytes memory handled = work.handled;
        for (uint256 i; i < handled.length; ++i) if (handled[i] == 0) revert OrderMissing(i);
    }

    /// Each berth that a drone takes was vacated by another drone of the same model.
    function _checkBalance(Work memory work) private pure {
        uint256[] memory vacated = work.vacated;
        for (uint256 left = work.moverCount; left > 0; --left) {
            uint256 berth = work.taken[left - 1];
            uint256 i;
            unchecked {
                while (i < left && vacated[i] != berth) ++i;
            }
            if (i == left) revert Unbalanced(berth >> 72);
            vacated[i] = vacated[left - 1];
        }
    }

    function _berth(uint256 depot, Spec memory spec) private pure returns (uint256) {
        return (depot << 72) | (uint256(spec.payloadG) << 48) | (uint256(spec.speedMmS) << 24) | spec.enduranceS;
    }

    /// The plan's index of the depot where a drone stands. A drone at any other depot is not the members' to fly.
    function _station(Work memory work, uint32 drone, uint256 depotNumber) private pure returns (uint256 index) {
        uint16[] memory parties = work.verdict.parties;
        uint256 memberCount = work.firstDepot.length - 1;
        for (uint256 m; m < memberCount; ++m) {
            if (parties[m] != depotNumber >> 8) continue;
            index = work.firstDepot[m] + uint8(depotNumber);
            if (index < work.firstDepot[m + 1]) return index;
        }
        revert UnknownDrone(drone);
    }

    /// An operator's position among the parties. The owner of a visiting drone is added to them.
    function _party(Work memory work, uint16 operator) private pure returns (uint256 party) {
        uint16[] memory parties = work.verdict.parties;
        for (; party < work.partyCount; ++party) if (parties[party] == operator) return party;
        Limits.atMost("parties to a deal", ++work.partyCount, Limits.DEAL_PARTIES);
        parties[party] = operator;
    }

    function _readDepot(Work memory work, bytes calldata plan) private pure returns (uint256 index) {
        index = _read(work, plan, 2);
        if (index >= work.depots.length) revert UnknownDepot(index);
    }

    function _readOrder(Work memory work, bytes calldata plan) private pure returns (uint256 index) {
        index = _read(work, plan, 2);
        if (index >= work.orders.length) revert UnknownOrder(index);
        if (work.handled[index] != 0) revert OrderRepeated(index);
        work.handled[index] = 0x01;
    }

    function _read(Work memory work, bytes calldata plan, uint256 size) private pure returns (uint256 value) {
        uint256 start = work.cursor;
        unchecked {
            if ((work.cursor = start + size) > plan.length) revert MalformedPlan();
        }
        // A slice and a cast cost three times as much, on the path that every flight takes five times.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            value := shr(sub(256, shl(3, size)), calldataload(add(plan.offset, start)))
        }
    }

    /// The verdict, with its arrays cut to the parts in use.
    function _trimmed(Work memory work) private pure returns (Verdict memory verdict) {
        verdict = work.verdict;
        (uint16[] memory parties, uint256[] memory borne) = (verdict.parties, verdict.borne);
        bytes memory owners = verdict.owners;
        (uint256 partyCount, uint256 parcelCount) = (work.partyCount, work.parcelCount);
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(parties, partyCount)
            mstore(borne, partyCount)
            mstore(owners, parcelCount)
        }
    }
}
