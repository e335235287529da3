// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {IPlanChecker, Proposal} from "./IPlanChecker.sol";
import {Flight, Route} from "./libraries/Flight.sol";
import {FlightMath} from "./libraries/FlightMath.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order, OrderFields} from "./libraries/Order.sol";
import {Price} from "./libraries/Price.sol";
import {Roster} from "./libraries/Roster.sol";
import {Schedules} from "./libraries/Schedule.sol";
import {Terms} from "./libraries/Terms.sol";
import {Place, Registry, Spec} from "./Registry.sol";
import {Entry, Round, Rounds} from "./Rounds.sol";

/// Flies a fleet plan against the ledger's records. It gives the verdict of `droneplan.model.audit` and the
/// cost of `droneplan.model.costs`, to the last unit. Zones and separation are left to the members' clients.
///
/// A proposal's workings are the metres of each leg of each flight in turn, as three big-endian bytes. A leg may be
/// longer than the straight line, and never shorter. Where each drone starts is for the registry to check.
///
/// In a sealed round it cannot fly. It takes each flight's times, drain and metres as stated, and the members' fees,
/// and checks all the rest. A replan need not balance the depots, and may leave out orders that were called off.
///
/// Sums are unchecked: a plan has at most 2,250 legs, each under 2^24 metres and 2^35 seconds.
contract FleetChecker is IPlanChecker {
    struct Member {
        Place[] depots;
        /// The position of its first depot and of its first order, among those of all members.
        uint256 firstDepot;
        uint256 firstOrder;
        uint256 orderCount;
        /// Its carrier and transfer fees so far.
        uint256 fees;
    }

    /// The members' problem. Here and in `Duty`, what every flight reads is copied into whole words, which need
    /// no masking.
    struct Work {
        bool isSealed;
        uint256 horizonS;
        uint256 ordersPerFlight;
        uint256 costPerKm;
        uint256 transferS;
        Terms terms;
        Roster roster;
        Member[] members;
        uint256 depotCount;
        uint256 orderCount;
        /// A bit for each party that lets its drones land away in this round.
        uint256 sharers;
    }

    /// One drone's day so far, and its present flight.
    struct Duty {
        uint32 drone;
        Spec spec;
        uint256 speedMmS;
        uint256 climbS;
        uint256 renewal;
        uint256 dayMetres;
        uint256 wear;
        int256 x;
        int256 y;
        uint256 leg;
        uint256 nowS;
        uint256 metres;
        uint256 airborneS;
        uint256 drainS;
        uint256 waitedS;
        uint256 loadG;
        uint256 gramSeconds;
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
    error LegTooShort(uint32 drone, uint256 metres);
    error ImpossibleFlight(uint32 drone);
    error OverPayload(uint32 drone, uint256 loadG, uint256 payloadG);
    error TooManyOrdersOnFlight(uint32 drone, uint256 count, uint256 limit);
    error OverEndurance(uint32 drone, uint256 airborneS, uint256 enduranceS);
    error IntoReserve(uint32 drone, uint256 drainS, uint256 usableS);
    error WindowMissed(uint32 drone, uint256 order, uint256 arriveS, uint256 latestS);
    error WaitsTooLong(uint32 drone, uint256 waitedS, uint256 limit);
    error NotReleased(uint32 drone, uint256 order, uint256 departS, uint256 readyS);
    error OutsideHorizon(uint32 drone, int256 timeS, uint256 horizonS);
    error DepotShut(uint32 drone, uint256 depot, uint256 timeS);
    error DroneUnavailable(uint32 drone, uint256 timeS);
    error PrivateOrder(uint32 drone, uint256 order);
    error PrivateDrone(uint32 drone);
    error WrongOrigin(uint32 drone, uint24 origin, uint24 depot);
    error TurnaroundTooShort(uint32 drone, uint256 departS, uint256 readyS);
    error TooManyFlights(uint32 drone, uint256 count, uint256 limit);
    error OverDailyRange(uint32 drone, uint256 metres, uint256 rangeM);
    error BatteryWornOut(uint32 drone, uint256 wear, uint256 lifeLeft);
    error NotHome(uint32 drone, uint256 depot);
    error Unbalanced(uint256 depot);
    error FlightMisstated(uint32 drone, bytes32 what, uint256 stated, uint256 found);
    error FeesMisstated(uint16 operator, uint256 stated, uint256 found);

    constructor(Registry registry, Rounds rounds) {
        (REGISTRY, ROUNDS) = (registry, rounds);
    }

    function checkTerms(Terms calldata terms) external pure {
        Limits.within("cost per km", terms.costPerKm, 0, Limits.COST_PER_KM);
        Limits.within("disposal ratio in thousandths", terms.disposalPermille, 0, Limits.DISPOSAL_PERMILLE);
        Limits.within("carrier fee", terms.carrierFee, 0, Limits.MONEY);
        Limits.within("transfer fee", terms.transferFee, 0, Limits.MONEY);
        Limits.within("transfer in seconds", terms.transferS, 0, Limits.TIME_S);
        Limits.isWindow("longest wait in seconds", 0, terms.maxWaitS);
        Limits.within("unused part of the terms", uint256(terms.extra), 0, 0);
    }

    function checkOrders(Order[] calldata orders, uint256 depotCount) external pure {
        for (uint256 i; i < orders.length; ++i) {
            Order order = orders[i];
            Limits.within("unused part of an order", order.spare(), 0, 0);
            Limits.nearOrigin(order.x(), order.y());
            Limits.within("weight in grams", order.weightG(), 0, Limits.WEIGHT_G);
            Limits.isWindow("order's time in seconds", order.earliestS(), order.latestS());
            Limits.within("service time in seconds", order.serviceS(), 0, Limits.TIME_S);
            Limits.within("release in seconds", order.releaseS(), 0, Limits.TIME_S);
            Limits.within("home depot's index", order.depot(), 0, depotCount - 1);
            if (order.carrierFee() != OrderFields.USUAL_FEE) {
                Limits.within("carrier fee", order.carrierFee(), 0, Limits.MONEY);
            }
        }
    }

    function check(
        Proposal calldata proposal,
        Order[] calldata orders,
        uint256 first,
        uint256 last
    ) external view returns (uint256 next) {
        Work memory work = _load(proposal, orders);
        Flight[] calldata flights = proposal.schedule.flights;
        // Memory costs gas by the square of its size, and nothing that a duty allocates outlives it, so each duty
        // reuses the same stretch.
        uint256 freeMemory;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            freeMemory := mload(0x40)
        }
        for (next = first; next < last && next < flights.length; ) {
            next = _checkDuty(work, proposal, orders, next);
            // solhint-disable-next-line no-inline-assembly
            assembly ("memory-safe") {
                mstore(0x40, freeMemory)
            }
        }
        if (last <= flights.length) return next;
        _checkParcels(work, proposal, orders);
        if (proposal.replaces == 0) _checkEnds(work, flights);
        return flights.length + 1;
    }

    function _load(Proposal calldata proposal, Order[] calldata orders) private view returns (Work memory work) {
        Limits.atMost("operators in a round", proposal.offers.length, Limits.ROUND_OPERATORS);
        Round memory round = ROUNDS.round(proposal.round);
        Terms memory terms = work.terms = round.rules.terms;
        work.isSealed = round.rules.planner != 0;
        (work.horizonS, work.ordersPerFlight) = (terms.horizonS, terms.ordersPerFlight);
        (work.costPerKm, work.transferS) = (terms.costPerKm, terms.transferS);
        work.members = new Member[](proposal.offers.length);
        for (uint256 m; m < work.members.length; ++m) {
            (Member memory member, uint16 operator) = (work.members[m], proposal.offers[m].operator);
            Entry memory entry = ROUNDS.entry(proposal.round, operator);
            work.roster = work.roster.put(m, operator);
            if (entry.dronesShared) work.sharers |= 1 << m;
            member.depots = REGISTRY.placesOf(operator, entry.depotCount);
            (member.firstDepot, member.firstOrder) = (work.depotCount, work.orderCount);
            work.depotCount += entry.depotCount;
            work.orderCount += member.orderCount = entry.ordersPosted;
            if (work.isSealed) continue;
            if (work.orderCount > orders.length) revert WrongOrders();
            if (_hashOf(orders[member.firstOrder:work.orderCount]) != entry.ordersHash) revert WrongOrders();
        }
        if (orders.length != (work.isSealed ? 0 : work.orderCount)) revert WrongOrders();
        for (uint256 v; v < proposal.visitors.length; ++v) {
            Entry memory entry = ROUNDS.entry(proposal.round, proposal.visitors[v]);
            if (entry.dronesShared || !entry.joined) work.sharers |= 1 << (work.members.length + v);
        }
    }

    /// Returns the position of the next duty's first flight.
    function _checkDuty(
        Work memory work,
        Proposal calldata proposal,
        Order[] calldata orders,
        uint256 first
    ) private view returns (uint256 end) {
        Flight[] calldata flights = proposal.schedule.flights;
        end = Schedules.dutyEnd(flights, first);
        Duty memory duty;
        duty.drone = flights[first].route.drone();
        (Spec memory spec, uint16 owner, uint256 lifeLeft) = REGISTRY.capabilityOf(duty.drone);
        if (owner == 0) revert UnknownDrone(duty.drone);
        uint256 party = _partyOf(work, proposal, owner);
        spec.shared = spec.shared && (work.sharers >> party) & 1 == 1;
        if (spec.loadedS == 0) spec.loadedS = spec.enduranceS;
        (duty.spec, duty.speedMmS, duty.climbS) = (spec, spec.speedMmS, spec.takeoffS + spec.landingS);
        duty.renewal = FlightMath.renewalUp(spec.batteryPrice, work.terms.disposalPermille);

        for (uint256 i = first; i < end; ++i) {
            Flight calldata flight = flights[i];
            if (i != first) _checkTurn(duty, flights[i - 1].route, flight.route);
            duty.leg = flight.route.firstParcel() + i;
            _checkFlight(work, proposal, orders, duty, flight.route);
            uint256 wear = _checkFigures(work, duty, flight, party, i == first ? spec.fixedCost : 0);
            // The battery's record may already hold the flights that left before a replan.
            if (flight.route.departS() >= proposal.fromS) duty.wear += wear;
        }

        uint256 limit = work.terms.flightsPerDrone;
        if (limit != 0 && end - first > limit) revert TooManyFlights(duty.drone, end - first, limit);
        limit = spec.dailyRangeM;
        if (limit != 0 && duty.dayMetres > limit) revert OverDailyRange(duty.drone, duty.dayMetres, limit);
        if (duty.wear > lifeLeft) revert BatteryWornOut(duty.drone, duty.wear, lifeLeft);
    }

    function _checkTurn(Duty memory duty, Route before, Route route) private pure {
        uint24 depot = before.destination();
        if (route.origin() != depot) revert WrongOrigin(duty.drone, route.origin(), depot);
        uint256 readyS = before.landS() + duty.spec.turnaroundS;
        if (route.departS() < readyS) revert TurnaroundTooShort(duty.drone, route.departS(), readyS);
    }

    function _checkFlight(
        Work memory work,
        Proposal calldata proposal,
        Order[] calldata orders,
        Duty memory duty,
        Route route
    ) private pure {
        (Place memory from, Place memory to) = (_depot(work, route.origin()), _depot(work, route.destination()));
        (Spec memory spec, uint256 departS) = (duty.spec, route.departS());
        if (departS > work.horizonS) revert OutsideHorizon(duty.drone, int256(departS), work.horizonS);
        if (departS < spec.availableFromS) revert DroneUnavailable(duty.drone, departS);
        if (departS < from.opensS || departS > from.closesS) revert DepotShut(duty.drone, route.origin(), departS);
        if (route.destination() != route.origin() && !spec.shared) revert PrivateDrone(duty.drone);
        uint256 limit = work.ordersPerFlight;
        if (limit != 0 && route.parcelCount() > limit) {
            revert TooManyOrdersOnFlight(duty.drone, route.parcelCount(), limit);
        }

        if (work.isSealed) {
            (duty.nowS, duty.metres) = (route.landS(), route.metres());
            (duty.airborneS, duty.drainS) = (route.airborneS(), route.drainS());
            _checkPlausible(duty, departS, int256(to.x) - from.x, int256(to.y) - from.y);
        } else {
            (duty.x, duty.y, duty.nowS) = (from.x, from.y, departS);
            _flyStops(work, proposal, orders, duty, route);
            _flyLeg(duty, proposal.workings, to.x, to.y);
            duty.drainS =
                FlightMath.drainUp(duty.airborneS, duty.gramSeconds, spec.enduranceS, spec.loadedS, spec.payloadG);
        }
        _checkLanding(work, duty, route.destination(), to);
    }

    /// The owner of a visiting drone signs nothing, and in a sealed round has only this to rely on.
    function _checkPlausible(Duty memory duty, uint256 departS, int256 dx, int256 dy) private pure {
        if (duty.metres * duty.metres < uint256(dx * dx + dy * dy)) revert LegTooShort(duty.drone, duty.metres);
        if (
            duty.airborneS < FlightMath.legUp(duty.metres, duty.speedMmS, duty.climbS) ||
            duty.drainS < duty.airborneS ||
            duty.nowS < departS + duty.airborneS
        ) revert ImpossibleFlight(duty.drone);
    }

    function _checkLanding(Work memory work, Duty memory duty, uint256 depot, Place memory to) private pure {
        (Spec memory spec, uint256 landS) = (duty.spec, duty.nowS);
        if (duty.airborneS > spec.enduranceS) revert OverEndurance(duty.drone, duty.airborneS, spec.enduranceS);
        unchecked {
            uint256 usableS = (uint256(spec.enduranceS) * (1000 - spec.reservePermille)) / 1000;
            if (duty.drainS > usableS) revert IntoReserve(duty.drone, duty.drainS, usableS);
            duty.dayMetres += duty.metres;
        }
        if (landS > work.horizonS) revert OutsideHorizon(duty.drone, int256(landS), work.horizonS);
        if (landS > spec.availableUntilS) revert DroneUnavailable(duty.drone, landS);
        if (landS < to.opensS || landS > to.closesS) revert DepotShut(duty.drone, depot, landS);
    }

    function _flyStops(
        Work memory work,
        Proposal calldata proposal,
        Order[] calldata orders,
        Duty memory duty,
        Route route
    ) private pure {
        (duty.metres, duty.airborneS, duty.waitedS, duty.loadG, duty.gramSeconds) = (0, 0, 0, 0, 0);
        (bytes calldata parcels, bytes calldata legs) = (proposal.schedule.parcels, proposal.workings);
        unchecked {
            uint256 end = route.firstParcel() + route.parcelCount();
            if (end > parcels.length / 2) revert MalformedPlan();
            for (uint256 k = route.firstParcel(); k < end; ++k) {
                uint256 parcel = Schedules.parcelAt(parcels, k);
                Order order = orders[_positionOf(work, parcel)];
                _checkLoading(work, duty, route, order, parcel);
                _flyLeg(duty, legs, order.x(), order.y());
                _serve(duty, order, parcel);
            }
        }
        if (duty.loadG > duty.spec.payloadG) revert OverPayload(duty.drone, duty.loadG, duty.spec.payloadG);
        if (duty.waitedS == 0) return;
        uint256 limit = duty.spec.hovers ? 0 : work.terms.maxWaitS;
        if (duty.waitedS > limit) revert WaitsTooLong(duty.drone, duty.waitedS, limit);
    }

    function _checkLoading(Work memory work, Duty memory duty, Route route, Order order, uint256 parcel) private pure {
        uint256 owner = work.roster.operatorAt(Schedules.ownerOf(parcel));
        if (owner != route.origin() >> 8 && !order.shared()) revert PrivateOrder(duty.drone, parcel);
        uint256 readyS = order.releaseS();
        unchecked {
            if ((owner << 8) | order.depot() != route.origin()) readyS += work.transferS;
        }
        if (route.departS() < readyS) revert NotReleased(duty.drone, parcel, route.departS(), readyS);
    }

    /// A parcel is on board until its service ends.
    function _serve(Duty memory duty, Order order, uint256 parcel) private pure {
        uint256 nowS = duty.nowS;
        // An order without a window has a `latest` past every horizon, and that rule is the one to name.
        if (nowS > order.latestS() && order.latestS() != Limits.ANY_TIME) {
            revert WindowMissed(duty.drone, parcel, nowS, order.latestS());
        }
        unchecked {
            if (nowS < order.earliestS()) {
                duty.waitedS += order.earliestS() - nowS;
                nowS = order.earliestS();
            }
            duty.nowS = nowS + order.serviceS();
            if (duty.spec.hovers) duty.airborneS += order.serviceS();
            duty.loadG += order.weightG();
            duty.gramSeconds += order.weightG() * duty.airborneS;
        }
    }

    function _flyLeg(Duty memory duty, bytes calldata legs, int256 x, int256 y) private pure {
        unchecked {
            uint256 start = 3 * duty.leg++;
            if (start + 3 > legs.length) revert MalformedPlan();
            uint256 metres;
            // solhint-disable-next-line no-inline-assembly
            assembly ("memory-safe") {
                metres := shr(232, calldataload(add(legs.offset, start)))
            }
            (int256 dx, int256 dy) = (x - duty.x, y - duty.y);
            if (metres * metres < uint256(dx * dx + dy * dy)) revert LegTooShort(duty.drone, metres);
            uint256 legS = FlightMath.legUp(metres, duty.speedMmS, duty.climbS);
            (duty.x, duty.y) = (x, y);
            duty.metres += metres;
            duty.airborneS += legS;
            duty.nowS += legS;
        }
    }

    /// Returns the flight's wear.
    function _checkFigures(
        Work memory work,
        Duty memory duty,
        Flight calldata flight,
        uint256 party,
        uint256 fixedCost
    ) private pure returns (uint256 wear) {
        (Route route, Price price) = (flight.route, flight.price);
        wear = FlightMath.wearUp(duty.drainS, duty.spec.enduranceS);
        _requireStated(duty, "owner", route.owner(), party);
        _requireStated(duty, "metres", route.metres(), duty.metres);
        _requireStated(duty, "landing time", route.landS(), duty.nowS);
        _requireStated(duty, "airborne time", route.airborneS(), duty.airborneS);
        _requireStated(duty, "drain", route.drainS(), duty.drainS);
        _requireStated(duty, "travel cost", price.travel(), FlightMath.travelCostUp(duty.metres, work.costPerKm));
        _requireStated(duty, "wear cost", price.wear(), FlightMath.wearCostUp(wear, duty.renewal));
        _requireStated(duty, "fixed cost", price.fixedCost(), fixedCost);
    }

    /// Each order is dealt with once, and each member's fees are as stated.
    // One pass serves both rules, since a second would cost gas for every parcel.
    // slither-disable-next-line cyclomatic-complexity
    function _checkParcels(Work memory work, Proposal calldata proposal, Order[] calldata orders) private pure {
        (Flight[] calldata flights, bytes calldata parcels) = (proposal.schedule.flights, proposal.schedule.parcels);
        bool[] memory taken = new bool[](work.orderCount);
        // For each home depot, a bit for each depot that has flown one of its orders.
        uint256[] memory lanes = new uint256[](work.depotCount);
        uint256 flight;
        for (uint256 k; k < parcels.length / 2; ++k) {
            uint256 parcel = Schedules.parcelAt(parcels, k);
            uint256 position = _positionOf(work, parcel);
            if (taken[position]) revert OrderRepeated(parcel);
            taken[position] = true;
            if (work.isSealed) continue;

            while (flight < flights.length && _isBefore(flights[flight].route, k)) ++flight;
            Member memory owner = work.members[Schedules.ownerOf(parcel)];
            if (flight == flights.length) {
                uint256 fee = orders[position].carrierFee();
                owner.fees += fee == OrderFields.USUAL_FEE ? work.terms.carrierFee : fee;
            } else if (work.terms.transferFee != 0) {
                _addLane(work, lanes, owner, orders[position], flights[flight].route.origin());
            }
        }
        bool allNeeded = proposal.replaces == 0 && parcels.length / 2 != work.orderCount;
        for (uint256 m; m < work.members.length; ++m) {
            Member memory member = work.members[m];
            for (uint256 i; allNeeded && i < member.orderCount; ++i) {
                if (!taken[member.firstOrder + i]) revert OrderMissing((m << 12) | i);
            }
            uint256 stated = proposal.offers[m].fees;
            if (!work.isSealed && stated != member.fees) {
                revert FeesMisstated(proposal.offers[m].operator, stated, member.fees);
            }
        }
    }

    function _addLane(Work memory work, uint256[] memory lanes, Member memory owner, Order order, uint24 origin)
        private
        pure
    {
        uint256 home = owner.firstDepot + order.depot();
        uint256 from = work.members[work.roster.find(uint16(origin >> 8))].firstDepot + uint8(origin);
        if (home == from || (lanes[home] >> from) & 1 != 0) return;
        lanes[home] |= 1 << from;
        owner.fees += work.terms.transferFee;
    }

    /// Each depot ends with as many drones of each model as it began with, or where the terms say so, the same ones.
    function _checkEnds(Work memory work, Flight[] calldata flights) private view {
        // A hash table: for each depot and model (a berth), the drones gained less those lost. A duty touches two
        // berths at most, so there is always a free place.
        uint256[] memory berths;
        int256[] memory gains;
        for (uint256 i; i < flights.length; ) {
            Route out = flights[i].route;
            i = Schedules.dutyEnd(flights, i);
            (uint256 start, uint256 end) = (out.origin(), flights[i - 1].route.destination());
            if (end == start) continue;
            if (work.terms.dronesReturnHome) revert NotHome(out.drone(), start);
            if (berths.length == 0) {
                uint256 size = 3 * (flights.length < Limits.ROUND_DRONES ? flights.length : Limits.ROUND_DRONES);
                (berths, gains) = (new uint256[](size), new int256[](size));
            }
            (Spec memory spec, , ) = REGISTRY.capabilityOf(out.drone());
            uint256 model = (uint256(spec.payloadG) << 48) | (uint256(spec.speedMmS) << 24) | spec.enduranceS;
            // The salt is from the plan, so that no operator can declare models whose berths always collide.
            bytes32 salt = bytes32(Route.unwrap(flights[0].route));
            --gains[_berth(berths, (start << 72) | model, salt)];
            ++gains[_berth(berths, (end << 72) | model, salt)];
        }
        // Gains sum to zero, so any loss shows as a gain elsewhere.
        for (uint256 i; i < gains.length; ++i) if (gains[i] > 0) revert Unbalanced(berths[i] >> 72);
    }

    function _berth(uint256[] memory berths, uint256 berth, bytes32 salt) private pure returns (uint256 i) {
        i = uint256(Hashes.efficientKeccak256(bytes32(berth), salt)) % berths.length;
        while (berths[i] != 0 && berths[i] != berth) i = (i + 1) % berths.length;
        berths[i] = berth;
    }

    function _requireStated(Duty memory duty, bytes32 what, uint256 stated, uint256 found) private pure {
        if (stated != found) revert FlightMisstated(duty.drone, what, stated, found);
    }

    /// Whether all of the flight's parcels come before that position.
    function _isBefore(Route route, uint256 position) private pure returns (bool) {
        return route.firstParcel() + route.parcelCount() <= position;
    }

    function _depot(Work memory work, uint24 number) private pure returns (Place memory) {
        uint256 host = work.roster.find(uint16(number >> 8));
        if (host >= work.members.length) revert UnknownDepot(number);
        Place[] memory depots = work.members[host].depots;
        if (uint8(number) >= depots.length) revert UnknownDepot(number);
        return depots[uint8(number)];
    }

    /// A parcel's position among the orders of all members.
    function _positionOf(Work memory work, uint256 parcel) private pure returns (uint256) {
        if (Schedules.ownerOf(parcel) >= work.members.length) revert UnknownOrder(parcel);
        Member memory owner = work.members[Schedules.ownerOf(parcel)];
        if (parcel & 0xFFF >= owner.orderCount) revert UnknownOrder(parcel);
        unchecked {
            return owner.firstOrder + (parcel & 0xFFF);
        }
    }

    /// An operator's position among the parties.
    function _partyOf(Work memory work, Proposal calldata proposal, uint16 operator) private pure returns (uint256) {
        uint256 party = work.roster.find(operator);
        if (party < work.members.length) return party;
        for (uint256 v; v < proposal.visitors.length; ++v) {
            if (proposal.visitors[v] == operator) return work.members.length + v;
        }
        revert MalformedPlan();
    }

    function _hashOf(Order[] calldata orders) private pure returns (bytes32 hash) {
        for (uint256 i; i < orders.length; ++i) hash = orders[i].hashAfter(hash);
    }
}
