// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {IPlanChecker, Verdict} from "./IPlanChecker.sol";
import {Flight, FlightFields} from "./libraries/Flight.sol";
import {FlightMath} from "./libraries/FlightMath.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order} from "./libraries/Order.sol";
import {Roster, RosterPlaces} from "./libraries/Roster.sol";
import {Place, Registry, Spec} from "./Registry.sol";
import {Entry, Round, Rounds, Terms} from "./Rounds.sol";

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
        int256 x;
        int256 y;
        uint256 number;
        uint256 member;
        /// A bit for each depot that has flown an order whose home is here.
        uint256 lanes;
    }

    /// The members' problem, and how far the check has come. Here and in `Duty`, what every flight reads is copied
    /// into whole words, which need no masking.
    struct Work {
        uint32 round;
        uint256 horizonS;
        uint256 ordersPerFlight;
        uint256 costPerKm;
        uint256 transferFee;
        Terms terms;
        Depot[] depots;
        uint256 depotCount;
        /// Each member's first depot, and then the number of depots.
        uint256[] firstDepot;
        /// The operators' numbers.
        uint16[] parties;
        /// The first 16 parties, among them all the members, and the rest.
        Roster front;
        Roster back;
        /// A bit for each party that lets its drones land away in this round.
        uint256 sharers;
        /// Each order, with its owner's position plus one in the top byte. Zero once the plan has dealt with it.
        uint256[] waiting;
        uint256 cursor;
        uint256 flightCount;
        uint256 parcelCount;
        uint256 partyCount;
        /// A hash table: for each depot and drone model (a berth), the drones gained less those lost.
        uint256[] berths;
        int256[] gains;
        /// Taken from the plan, so that no operator can declare models whose berths always collide.
        bytes32 salt;
        Verdict verdict;
    }

    /// One drone's day so far, and its present flight.
    struct Duty {
        uint32 drone;
        bool shared;
        uint256 payloadG;
        uint256 speedMmS;
        uint256 enduranceS;
        uint256 turnaroundS;
        uint256 party;
        uint256 renewal;
        uint256 depot;
        uint256 readyS;
        uint256 dayMetres;
        uint256 wear;
        int256 x;
        int256 y;
        uint256 nowS;
        uint256 metres;
        uint256 airborneS;
        uint256 loadG;
    }

    Registry public immutable REGISTRY;
    Rounds public immutable ROUNDS;

    error WrongOrders();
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
        Order[] calldata orders,
        bytes calldata plan
    ) external view returns (Verdict memory) {
        Work memory work = _load(round, members, orders);
        uint256 flightCount = _read(work, plan, 2);
        uint256 dutyCount = _read(work, plan, 2);
        Limits.atMost("flights in a plan", flightCount, Limits.PLAN_FLIGHTS);
        Limits.atMost("drones in a plan", dutyCount, Limits.ROUND_DRONES);
        work.verdict.flights = new Flight[](flightCount);
        // A duty touches two berths at most, so the table always has a free place.
        (work.berths, work.gains) = (new uint256[](3 * dutyCount), new int256[](3 * dutyCount));
        work.salt = keccak256(plan);

        _checkDuties(work, plan, dutyCount);
        if (work.flightCount != flightCount) revert MalformedPlan();
        _checkOutsourced(work, plan);
        _checkBalance(work);
        return _trimmed(work);
    }

    function _load(
        uint32 round,
        uint16[] calldata members,
        Order[] calldata orders
    ) private view returns (Work memory work) {
        Limits.atMost("operators in a round", members.length, Limits.ROUND_OPERATORS);
        Round memory rules = ROUNDS.round(round);
        (work.round, work.terms, work.partyCount) = (round, rules.terms, members.length);
        (work.horizonS, work.ordersPerFlight) = (rules.terms.horizonS, rules.terms.ordersPerFlight);
        (work.costPerKm, work.transferFee) = (rules.terms.costPerKm, rules.terms.transferFee);
        work.depots = new Depot[](rules.depotCount);
        work.firstDepot = new uint256[](members.length + 1);
        work.waiting = new uint256[](orders.length);
        work.verdict.owners = new bytes(orders.length);
        work.verdict.borne = new uint256[](Limits.DEAL_PARTIES);
        work.parties = new uint16[](Limits.DEAL_PARTIES);

        uint256 loaded;
        for (uint256 m; m < members.length; ++m) {
            Entry memory entry = ROUNDS.entry(round, members[m]);
            (work.parties[m], work.front) = (members[m], work.front.put(m, members[m]));
            if (entry.dronesShared) work.sharers |= 1 << m;
            _loadDepots(work, m, REGISTRY.placesOf(members[m], entry.depotCount));
            if (loaded + entry.ordersPosted > orders.length) revert WrongOrders();
            if (_loadOrders(work, m, orders, loaded, entry.ordersPosted) != entry.ordersHash) revert WrongOrders();
            loaded += entry.ordersPosted;
        }
        if (loaded != orders.length) revert WrongOrders();
    }

    function _loadDepots(Work memory work, uint256 member, Place[] memory places) private pure {
        uint256 first = work.firstDepot[member] = work.depotCount;
        uint256 numbers = uint256(work.parties[member]) << 8;
        work.firstDepot[member + 1] = work.depotCount += places.length;
        for (uint256 i; i < places.length; ++i) {
            (Depot memory depot, Place memory place) = (work.depots[first + i], places[i]);
            (depot.x, depot.y, depot.number, depot.member) = (place.x, place.y, numbers | i, member);
        }
    }

    function _loadOrders(
        Work memory work,
        uint256 member,
        Order[] calldata orders,
        uint256 first,
        uint256 count
    ) private pure returns (bytes32 ordersHash) {
        (uint256[] memory waiting, uint256 owner, uint256 end) = (work.waiting, (member + 1) << 248, first + count);
        for (uint256 i = first; i < end; ++i) {
            Order order = orders[i];
            ordersHash = order.hashAfter(ordersHash);
            waiting[i] = Order.unwrap(order) | owner;
        }
    }

    /// Memory costs gas by the square of its size, and nothing that a duty allocates outlives it, so each duty
    /// reuses the same stretch.
    function _checkDuties(Work memory work, bytes calldata plan, uint256 count) private view {
        uint256 freeMemory;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            freeMemory := mload(0x40)
        }
        uint32 previous;
        for (uint256 i; i < count; ++i) {
            previous = _checkDuty(work, plan, previous);
            // solhint-disable-next-line no-inline-assembly
            assembly ("memory-safe") {
                mstore(0x40, freeMemory)
            }
        }
    }

    function _checkDuty(Work memory work, bytes calldata plan, uint32 previous) private view returns (uint32) {
        Duty memory duty;
        duty.drone = uint32(_read(work, plan, 4));
        uint256 flights = _read(work, plan, 2);
        if (duty.drone <= previous || flights == 0) revert MalformedPlan();
        if (work.flightCount + flights > work.verdict.flights.length) revert MalformedPlan();

        (Spec memory spec, uint16 owner, uint24 station, uint256 lifeLeft) = REGISTRY.capabilityOf(duty.drone);
        uint256 start = _station(work, duty.drone, station);
        (duty.depot, duty.party) = (start, _party(work, owner));
        (duty.payloadG, duty.speedMmS) = (spec.payloadG, spec.speedMmS);
        (duty.enduranceS, duty.turnaroundS) = (spec.enduranceS, spec.turnaroundS);
        duty.renewal = FlightMath.renewalUp(spec.batteryPrice, work.terms.disposalPermille);
        duty.shared = spec.shared && (work.sharers >> duty.party) & 1 == 1;

        for (uint256 i; i < flights; ++i) _checkFlight(work, plan, duty);

        uint256 limit = work.terms.flightsPerDrone;
        if (limit != 0 && flights > limit) revert TooManyFlights(duty.drone, flights, limit);
        limit = spec.dailyRangeM;
        if (limit != 0 && duty.dayMetres > limit) revert OverDailyRange(duty.drone, duty.dayMetres, limit);
        if (duty.wear > lifeLeft) revert BatteryWornOut(duty.drone, duty.wear, lifeLeft);

        _charge(work, duty.party, spec.fixedCost);
        if (duty.depot != start) {
            uint256 model = (duty.payloadG << 48) | (duty.speedMmS << 24) | duty.enduranceS;
            _gain(work, (start << 72) | model, -1);
            _gain(work, (duty.depot << 72) | model, 1);
        }
        return duty.drone;
    }

    function _checkFlight(Work memory work, bytes calldata plan, Duty memory duty) private pure {
        uint256 head = _read(work, plan, 10);
        (uint256 destination, uint256 orders) = ((head >> 48) & 0xFFFF, head & 0xFFFF);
        _takeOff(work, duty, head >> 64, destination, int32(uint32(head >> 16)));
        uint256 limit = work.ordersPerFlight;
        if (limit != 0 && orders > limit) revert TooManyOrdersOnFlight(duty.drone, orders, limit);

        Depot memory from = work.depots[duty.depot];
        Depot memory to = work.depots[destination];
        (duty.x, duty.y, duty.metres, duty.airborneS, duty.loadG) = (from.x, from.y, 0, 0, 0);
        unchecked {
            work.verdict.flights[work.flightCount++] =
                FlightFields.pack(duty.drone, from.number, to.number, from.member, work.parcelCount, orders);
        }
        for (uint256 i; i < orders; ++i) _deliver(work, duty, from.member, _read(work, plan, 2));
        _fly(duty, to.x, to.y);
        _land(work, duty, from.member);
        duty.depot = destination;
    }

    function _takeOff(
        Work memory work,
        Duty memory duty,
        uint256 origin,
        uint256 destination,
        int256 departS
    ) private pure {
        if (origin >= work.depotCount) revert UnknownDepot(origin);
        if (destination >= work.depotCount) revert UnknownDepot(destination);
        if (origin != duty.depot) revert WrongOrigin(duty.drone, origin, duty.depot);
        if (departS < 0) revert OutsideHorizon(duty.drone, departS, work.horizonS);
        if (uint256(departS) < duty.readyS) revert TurnaroundTooShort(duty.drone, uint256(departS), duty.readyS);
        if (destination != origin && !duty.shared) revert PrivateDrone(duty.drone);
        duty.nowS = uint256(departS);
    }

    /// `duty.depot` is still the flight's origin.
    function _deliver(Work memory work, Duty memory duty, uint256 dispatcher, uint256 index) private pure {
        (Order order, uint256 owner) = _take(work, index);
        if (owner != dispatcher && !order.shared()) revert PrivateOrder(duty.drone, index);
        _fly(duty, order.x(), order.y());
        // An order without a window has a `latest` past every horizon, and that rule is the one to name.
        if (duty.nowS > order.latestS() && order.latestS() <= Limits.TIME_S) {
            revert WindowMissed(duty.drone, index, duty.nowS, order.latestS());
        }
        if (duty.nowS < order.earliestS()) duty.nowS = order.earliestS();
        unchecked {
            duty.nowS += order.serviceS();
            duty.loadG += order.weightG();
            work.verdict.owners[work.parcelCount++] = bytes1(uint8(owner));

            uint256 homeIndex = work.firstDepot[owner] + order.depot();
            Depot memory home = work.depots[homeIndex];
            if (homeIndex != duty.depot && (home.lanes >> duty.depot) & 1 == 0) {
                home.lanes |= 1 << duty.depot;
                _charge(work, owner, work.transferFee);
            }
        }
    }

    function _fly(Duty memory duty, int256 x, int256 y) private pure {
        unchecked {
            (uint256 metres, uint256 legS) = FlightMath.legUp(x - duty.x, y - duty.y, duty.speedMmS);
            (duty.x, duty.y) = (x, y);
            duty.metres += metres;
            duty.airborneS += legS;
            duty.nowS += legS;
        }
    }

    function _land(Work memory work, Duty memory duty, uint256 dispatcher) private pure {
        if (duty.loadG > duty.payloadG) revert OverPayload(duty.drone, duty.loadG, duty.payloadG);
        if (duty.airborneS > duty.enduranceS) revert OverEndurance(duty.drone, duty.airborneS, duty.enduranceS);
        if (duty.nowS > work.horizonS) revert OutsideHorizon(duty.drone, int256(duty.nowS), work.horizonS);

        uint256 wear = FlightMath.wearUp(duty.airborneS, duty.enduranceS);
        _charge(work, dispatcher, FlightMath.travelCostUp(duty.metres, work.costPerKm));
        _charge(work, duty.party, FlightMath.wearCostUp(wear, duty.renewal));
        unchecked {
            duty.readyS = duty.nowS + duty.turnaroundS;
            duty.dayMetres += duty.metres;
            duty.wear += wear;
        }
    }

    /// The rest of the plan goes to the carrier, and then no order may be left.
    function _checkOutsourced(Work memory work, bytes calldata plan) private pure {
        uint256 handled = work.parcelCount;
        for (; work.cursor < plan.length; ++handled) {
            (, uint256 owner) = _take(work, _read(work, plan, 2));
            _charge(work, owner, work.terms.carrierFee);
        }
        if (handled == work.waiting.length) return;
        uint256 missing;
        while (work.waiting[missing] == 0) ++missing;
        revert OrderMissing(missing);
    }

    /// Gains sum to zero, so any loss shows as a gain elsewhere.
    function _checkBalance(Work memory work) private pure {
        int256[] memory gains = work.gains;
        for (uint256 i; i < gains.length; ++i) if (gains[i] > 0) revert Unbalanced(work.berths[i] >> 72);
    }

    /// A berth is never zero, because no drone's speed is.
    function _gain(Work memory work, uint256 berth, int256 drones) private pure {
        uint256[] memory berths = work.berths;
        unchecked {
            uint256 i = uint256(Hashes.efficientKeccak256(bytes32(berth), work.salt)) % berths.length;
            while (berths[i] != 0 && berths[i] != berth) i = (i + 1) % berths.length;
            berths[i] = berth;
            work.gains[i] += drones;
        }
    }

    function _charge(Work memory work, uint256 party, uint256 amount) private pure {
        unchecked {
            work.verdict.borne[party] += amount;
        }
    }

    /// An order that the plan has not dealt with before, and its owner's position among the members.
    function _take(Work memory work, uint256 index) private pure returns (Order, uint256) {
        uint256[] memory waiting = work.waiting;
        if (index >= waiting.length) revert UnknownOrder(index);
        uint256 word = waiting[index];
        if (word == 0) revert OrderRepeated(index);
        waiting[index] = 0;
        unchecked {
            return (Order.wrap(word), (word >> 248) - 1);
        }
    }

    /// The plan's index of the depot where a drone stands. A drone at any other depot is not the members' to fly.
    function _station(Work memory work, uint32 drone, uint256 depotNumber) private pure returns (uint256 index) {
        uint256 host = work.front.find(uint16(depotNumber >> 8));
        if (host + 1 >= work.firstDepot.length) revert UnknownDrone(drone);
        index = work.firstDepot[host] + uint8(depotNumber);
        if (index >= work.firstDepot[host + 1]) revert UnknownDrone(drone);
    }

    /// An operator's position among the parties. The owner of a visiting drone is added to them.
    function _party(Work memory work, uint16 operator) private view returns (uint256 party) {
        party = work.front.find(operator);
        if (party == RosterPlaces.SIZE) party += work.back.find(operator);
        if (party < work.partyCount) return party;

        party = work.partyCount;
        Limits.atMost("parties to a deal", ++work.partyCount, Limits.DEAL_PARTIES);
        work.parties[party] = operator;
        if (party < RosterPlaces.SIZE) work.front = work.front.put(party, operator);
        else work.back = work.back.put(party - RosterPlaces.SIZE, operator);
        Entry memory entry = ROUNDS.entry(work.round, operator);
        if (entry.dronesShared || !entry.joined) work.sharers |= 1 << party;
    }

    function _read(Work memory work, bytes calldata plan, uint256 size) private pure returns (uint256 value) {
        uint256 start = work.cursor;
        unchecked {
            if ((work.cursor = start + size) > plan.length) revert MalformedPlan();
        }
        // A slice and a cast would check the bounds twice more, for every flight and every order.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            value := shr(sub(256, shl(3, size)), calldataload(add(plan.offset, start)))
        }
    }

    /// The verdict, with its arrays cut to the parts in use.
    function _trimmed(Work memory work) private pure returns (Verdict memory verdict) {
        verdict = work.verdict;
        (uint256[] memory borne, bytes memory owners) = (verdict.borne, verdict.owners);
        (uint256 partyCount, uint256 parcelCount) = (work.partyCount, work.parcelCount);
        uint16[] memory parties = verdict.parties = work.parties;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(parties, partyCount)
            mstore(borne, partyCount)
            mstore(owners, parcelCount)
        }
    }
}
