// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Battery, BatteryLedger, Outcome} from "./BatteryLedger.sol";
import {Booking, Hold, Holds} from "./Holds.sol";
import {Limits} from "./libraries/Limits.sol";
import {Membership} from "./Membership.sol";

/// Metres east and north of the pool's origin. A depot's number is `operator * 256 + index`.
struct Place {
    int24 x;
    int24 y;
    uint24 opensS;
    uint24 closesS;
    /// Room for a later checker.
    bytes16 extra;
}

/// What the owner declares of a drone.
struct Spec {
    uint24 payloadG;
    uint24 speedMmS;
    uint24 enduranceS;
    uint24 turnaroundS;
    /// Zero for no limit.
    uint32 dailyRangeM;
    uint48 batteryPrice;
    uint48 fixedCost;
    bool shared;
    /// The endurance with a full payload. Zero where a load costs nothing.
    uint24 loadedS;
    uint16 reservePermille;
    uint16 takeoffS;
    uint16 landingS;
    bool hovers;
    uint24 availableFromS;
    uint24 availableUntilS;
    /// Room for a later checker.
    bytes16 extra;
}

enum Service {
    InService,
    Retired,
    BrokenDown
}

struct Standing {
    uint16 owner;
    uint24 home;
    Service service;
    uint40 changedBlock;
}

struct Drone {
    Spec spec;
    Standing standing;
    Battery battery;
    /// Where it was last known to stand.
    uint24 depot;
    Hold[] holds;
}

/// The pool's members, depots, drones and batteries. Drones are numbered from 1.
///
/// Only an owner writes its own records, with one exception: the pool's contracts hold drones for a
/// binding deal, record their flights and move them to where they landed. Specs are the owner's word.
contract Registry is Membership, BatteryLedger, Holds {
    struct DepotInput {
        string id;
        Place place;
    }

    struct DroneInput {
        string id;
        /// Index among the owner's depots.
        uint8 home;
        Spec spec;
        /// Of the first battery. An update ignores it.
        uint32 lifeUsed;
    }

    struct FlightLog {
        uint32 drone;
        uint16 flight;
        Outcome outcome;
        uint32 airborneS;
        uint32 drainS;
        /// For a spare drone: the dispatcher, who must own it, and where the flight left it. Otherwise zero.
        uint16 spareOf;
        uint24 landedAt;
    }

    /// The drones that a deal wants. `hosts` are its members, and its check began in `sinceBlock`.
    struct Request {
        Booking[] bookings;
        uint32 replaced;
        uint16[] hosts;
        uint256 sinceBlock;
    }

    /// Where a duty's reports leave its drone. Zero if it never flew.
    struct Landing {
        uint32 drone;
        uint24 depot;
    }

    /// WGS 84 degrees times 10^7. A pool without an origin has a flat grid of its own.
    struct Origin {
        bool isSet;
        int32 lat;
        int32 lon;
    }

    /// Of the pool's contracts. Those of the first version have no such getter.
    uint256 public constant VERSION = 2;

    address public deals;
    address public settlement;
    Origin public origin;
    uint32 public droneCount;
    bool private _hasDepots;

    // Written through a storage pointer.
    // slither-disable-next-line uninitialized-state
    mapping(uint16 operator => DepotInput[]) private _depots;
    /// The index plus one.
    mapping(uint16 operator => mapping(string id => uint256)) private _depotNamed;
    mapping(uint16 operator => uint256) private _depotMovedBlock;

    mapping(uint32 drone => Spec) private _specs;
    mapping(uint32 drone => Standing) private _standings;
    mapping(uint32 drone => string) private _droneIds;
    mapping(uint16 operator => uint32[]) private _fleets;
    mapping(uint16 operator => mapping(string id => uint32)) private _droneNamed;

    // There is only ever one.
    // slither-disable-next-line unindexed-event-address
    event Wired(address deals, address settlement);
    event OriginSet(int32 lat, int32 lon);
    event DepotRecorded(uint16 indexed operator, uint256 index, Place place);
    event DroneRecorded(uint32 indexed drone, uint24 home, Spec spec);
    event ServiceSet(uint32 indexed drone, Service service);

    error SettlementAlreadySet();
    error NotPoolContract(address account);
    error OriginFixed();
    error NoSuchDepot(uint16 operator, uint256 index);
    error NotDroneOwner(uint32 drone, address account);
    error NotSpare(uint32 drone, uint16 operator);
    error DroneOutOfService(uint32 drone);
    error DroneElsewhere(uint32 drone);
    error DroneChanged(uint32 drone);
    error DepotMoved(uint16 operator);

    modifier only(address caller) {
        if (msg.sender != caller) revert NotPoolContract(msg.sender);
        _;
    }

    constructor() Ownable(msg.sender) {}

    // Setting up

    /// Once, at deployment.
    // A zero would make a pool that binds or settles nothing, and clients check the wiring.
    // slither-disable-next-line missing-zero-check
    function wire(address deals_, address settlement_) external onlyOwner {
        if (deals != address(0) || settlement != address(0)) revert SettlementAlreadySet();
        (deals, settlement) = (deals_, settlement_);
        emit Wired(deals_, settlement_);
    }

    /// Once, by the admin or the first operator to register, before any place has been recorded.
    function setOrigin(int32 lat, int32 lon) external {
        if (msg.sender != owner()) requireActiveOperator(msg.sender);
        if (origin.isSet || _hasDepots) revert OriginFixed();
        Limits.within("latitude from the south pole", uint256(int256(lat) + 90e7), 0, 180e7);
        Limits.within("longitude from the date line", uint256(int256(lon) + 180e7), 0, 360e7);
        origin = Origin({isSet: true, lat: lat, lon: lon});
        emit OriginSet(lat, lon);
    }

    // An operator's own records

    /// Adds depots, and moves those whose id the caller has used before.
    function putDepots(DepotInput[] calldata inputs) external {
        uint16 operator = requireActiveOperator(msg.sender);
        DepotInput[] storage owned = _depots[operator];
        for (uint256 i; i < inputs.length; ++i) {
            DepotInput calldata input = inputs[i];
            Limits.isId(input.id);
            Limits.nearOrigin(input.place.x, input.place.y);
            Limits.isWindow("depot hour in seconds", input.place.opensS, input.place.closesS);
            uint256 position = _depotNamed[operator][input.id];
            if (position == 0) {
                owned.push(input);
                position = _depotNamed[operator][input.id] = owned.length;
                _hasDepots = true;
            } else {
                owned[position - 1].place = input.place;
                _depotMovedBlock[operator] = block.number;
            }
            emit DepotRecorded(operator, position - 1, input.place);
        }
        Limits.atMost("depots of one operator", owned.length, Limits.OPERATOR_DEPOTS);
    }

    /// Adds drones, and updates those whose id the caller has used before. A drone that landed away stays
    /// there, unless it is given a new home.
    function putDrones(DroneInput[] calldata inputs) external {
        uint16 operator = requireActiveOperator(msg.sender);
        for (uint256 i; i < inputs.length; ++i) {
            DroneInput calldata input = inputs[i];
            _requireValid(input.spec);
            if (input.home >= _depots[operator].length) revert NoSuchDepot(operator, input.home);
            uint24 home = (uint24(operator) << 8) | input.home;

            uint32 number = _droneNamed[operator][input.id];
            if (number == 0) number = _addDrone(operator, input);
            Standing storage standing = _changeOwn(number, type(uint40).max);
            if (standing.home != home) _move(number, standing.home = home);
            _specs[number] = input.spec;
            emit DroneRecorded(number, home, input.spec);
        }
        Limits.atMost("drones of one operator", _fleets[operator].length, Limits.OPERATOR_DRONES);
    }

    /// `serial` is the new battery's, so that sending this twice cannot record two. A deal that holds the drone
    /// for a later time is no bar, or a drone that flies every day could never get a new battery.
    function replaceBattery(uint32 number, uint16 serial, uint32 lifeUsed) external {
        _changeOwn(number, block.timestamp);
        _installBattery(number, lifeUsed);
        Limits.within("battery serial", serial, _batteries[number].serial, _batteries[number].serial);
    }

    /// Records that the owner has fetched its drone home.
    function recall(uint32 number) external {
        _move(number, _changeOwn(number, type(uint40).max).home);
    }

    /// Works on a held drone too, and then bars it from the next deal. Otherwise a host could keep a visiting
    /// drone for ever by binding one deal after another.
    function setRetired(uint32 number, bool retired) external {
        Standing storage standing = _owned(number);
        standing.service = retired ? Service.Retired : Service.InService;
        standing.changedBlock = uint40(block.number);
        emit ServiceSet(number, standing.service);
    }

    // The pool's other contracts

    /// Holds drones for a deal, on the conditions of `requireFree`. If it is a replan, `before` lists the drones of
    /// the deal that it replaces. Both lists go by rising number.
    function hold(uint32 deal, Request calldata request, uint32[] calldata before) external only(deals) {
        _requireUnmoved(request);
        (Booking[] calldata bookings, uint32 replaced) = (request.bookings, request.replaced);
        uint256 had;
        for (uint256 i; i < bookings.length; ++i) {
            uint32 drone = bookings[i].drone;
            (uint256 slot, Hold memory claim) = _book(bookings[i], replaced, request.sinceBlock);
            claim.deal = deal;
            _hold(drone, slot, claim, replaced);
            for (; had < before.length && before[had] <= drone; ++had) {
                if (before[had] != drone) _release(before[had], replaced, 0);
            }
        }
        for (; had < before.length; ++had) _release(before[had], replaced, 0);
    }

    function recordFlights(uint32 deal, FlightLog[] calldata logs) external only(settlement) {
        for (uint256 i; i < logs.length; ++i) {
            FlightLog memory log = logs[i];
            Standing storage standing = _standings[log.drone];
            if (log.spareOf != 0) {
                if (standing.owner != log.spareOf) revert NotSpare(log.drone, log.spareOf);
                if (_heldBy(log.drone, type(uint40).max) == 0 && _isDepot(log.landedAt)) _move(log.drone, log.landedAt);
            }
            uint256 enduranceS = _specs[log.drone].enduranceS;
            _recordFlight(log.drone, deal, log.flight, log.outcome, log.airborneS, log.drainS, enduranceS);
            if (log.outcome == Outcome.BrokenDown && standing.service == Service.InService) {
                standing.service = Service.BrokenDown;
                emit ServiceSet(log.drone, Service.BrokenDown);
            }
        }
    }

    /// Where a faulty checker named a depot that does not exist, the drone stays put and the deal still settles.
    function release(uint32 deal, Landing[] calldata landings) external only(settlement) {
        for (uint256 i; i < landings.length; ++i) {
            Landing calldata landing = landings[i];
            _release(landing.drone, deal, _isDepot(landing.depot) ? landing.depot : 0);
        }
    }

    // Reads

    function depotsOf(uint16 operator) external view returns (DepotInput[] memory) {
        return _depots[operator];
    }

    function depotCount(uint16 operator) external view returns (uint256) {
        return _depots[operator].length;
    }

    /// The places of an operator's first `count` depots.
    function placesOf(uint16 operator, uint256 count) external view returns (Place[] memory places) {
        places = new Place[](count);
        DepotInput[] storage owned = _depots[operator];
        for (uint256 i; i < count; ++i) places[i] = owned[i].place;
    }

    function fleetOf(uint16 operator) external view returns (uint32[] memory) {
        return _fleets[operator];
    }

    /// A record is all zero for a number that no drone has.
    function drones(uint32[] calldata numbers) external view returns (string[] memory ids, Drone[] memory records) {
        ids = new string[](numbers.length);
        records = new Drone[](numbers.length);
        for (uint256 i; i < numbers.length; ++i) {
            uint32 number = numbers[i];
            ids[i] = _droneIds[number];
            records[i] = Drone({
                spec: _specs[number],
                standing: _standings[number],
                battery: _batteries[number],
                depot: _depotOf(number),
                holds: _holdsOf(number)
            });
        }
    }

    /// The part of a drone's record that a plan checker needs.
    function capabilityOf(uint32 number) external view returns (Spec memory spec, uint16 operator, uint256 lifeLeft) {
        return (_specs[number], _standings[number].owner, Limits.BATTERY_LIFE - _batteries[number].lifeUsed);
    }

    /// An operator may bring to a round the drones that it owns, and those that stand at its depots or are due there.
    function requireAtHand(uint32[] calldata numbers, uint16 operator) external view {
        for (uint256 i; i < numbers.length; ++i) {
            uint32 number = numbers[i];
            if (_standings[number].owner != operator && !_visits(number, operator)) revert DroneElsewhere(number);
        }
    }

    /// Each drone is in service and fits its booking, leaving aside the deal that is replaced. Neither it nor a
    /// host's depot has changed in `sinceBlock` or later.
    function requireFree(Request calldata request) external view {
        _requireUnmoved(request);
        Booking[] calldata bookings = request.bookings;
        for (uint256 i; i < bookings.length; ++i) _book(bookings[i], request.replaced, request.sinceBlock);
    }

    function _requireUnmoved(Request calldata request) private view {
        for (uint256 i; i < request.hosts.length; ++i) {
            if (_depotMovedBlock[request.hosts[i]] >= request.sinceBlock) revert DepotMoved(request.hosts[i]);
        }
    }

    function _book(
        Booking memory booking,
        uint32 replaced,
        uint256 sinceBlock
    ) private view returns (uint256 slot, Hold memory claim) {
        bool covered;
        (slot, claim, covered) = _fit(booking, _specs[booking.drone].turnaroundS, replaced);
        if (!_isDepot(booking.destination)) revert DroneElsewhere(booking.drone);
        if (covered) return (slot, claim);
        Standing storage standing = _standings[booking.drone];
        if (standing.service != Service.InService) revert DroneOutOfService(booking.drone);
        if (standing.changedBlock >= sinceBlock) revert DroneChanged(booking.drone);
    }

    function _addDrone(uint16 operator, DroneInput calldata input) private returns (uint32 number) {
        Limits.isId(input.id);
        number = ++droneCount;
        _standings[number].owner = operator;
        _droneIds[number] = input.id;
        _droneNamed[operator][input.id] = number;
        _fleets[operator].push(number);
        _installBattery(number, input.lifeUsed);
    }

    /// The caller's drone, marked as changed so that no deal checked before now can bind it. No deal may hold it
    /// between now and `freeUntil`.
    function _changeOwn(uint32 number, uint256 freeUntil) private returns (Standing storage standing) {
        standing = _owned(number);
        uint32 deal = _heldBy(number, freeUntil);
        if (deal != 0) revert DroneHeld(number, deal);
        standing.changedBlock = uint40(block.number);
    }

    function _owned(uint32 number) private view returns (Standing storage standing) {
        standing = _standings[number];
        if (standing.owner != requireMember(msg.sender)) revert NotDroneOwner(number, msg.sender);
    }

    function _requireValid(Spec calldata spec) private pure {
        Limits.within("payload in grams", spec.payloadG, 0, Limits.WEIGHT_G);
        Limits.within("speed in mm/s", spec.speedMmS, 1, Limits.SPEED_MM_S);
        Limits.within("endurance in seconds", spec.enduranceS, 1, Limits.ENDURANCE_S);
        Limits.within("turnaround in seconds", spec.turnaroundS, 0, Limits.TIME_S);
        Limits.within("daily range in metres", spec.dailyRangeM, 0, Limits.RANGE_M);
        Limits.within("battery price", spec.batteryPrice, 0, Limits.MONEY);
        Limits.within("fixed cost", spec.fixedCost, 0, Limits.MONEY);
        Limits.within("loaded endurance in seconds", spec.loadedS, 0, spec.enduranceS);
        Limits.within("reserve in thousandths", spec.reservePermille, 0, 999);
        Limits.within("take-off in seconds", spec.takeoffS, 0, Limits.CLIMB_S);
        Limits.within("landing in seconds", spec.landingS, 0, Limits.CLIMB_S);
        Limits.isWindow("drone's hour in seconds", spec.availableFromS, spec.availableUntilS);
    }

    function _isDepot(uint24 number) private view returns (bool) {
        return uint8(number) < _depots[uint16(number >> 8)].length;
    }
}
