// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Battery, BatteryLedger, Outcome} from "./BatteryLedger.sol";
import {Limits} from "./libraries/Limits.sol";
import {Roster, RosterPlaces} from "./libraries/Roster.sol";
import {Membership} from "./Membership.sol";

/// Metres east and north of the pool's origin. A depot's number is `operator * 256 + index`.
struct Place {
    int24 x;
    int24 y;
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
}

enum Service {
    InService,
    Retired,
    BrokenDown
}

struct Standing {
    uint16 owner;
    uint24 home;
    uint24 depot;
    Service service;
    /// The binding deal that holds the drone, or zero.
    uint32 deal;
    uint40 changedBlock;
    /// While it is held: where the latest of its reported flights left it, and that flight's number plus one.
    uint24 landedAt;
    uint16 landedAfter;
}

struct Drone {
    Spec spec;
    Standing standing;
    Battery battery;
}

/// The pool's members, depots, drones and batteries. Drones are numbered from 1.
///
/// Only an owner writes its own records, with one exception: the settlement contract holds drones for a
/// binding deal, records their flights and moves them to where they landed. Specs are the owner's word.
contract Registry is Membership, BatteryLedger {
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
        uint24 landedAt;
    }

    /// WGS 84 degrees times 10^7. A pool without an origin has a flat grid of its own.
    struct Origin {
        bool isSet;
        int32 lat;
        int32 lon;
    }

    address public settlement;
    Origin public origin;
    uint32 public droneCount;
    bool private _hasDepots;

    mapping(uint16 operator => DepotInput[]) private _depots;
    /// The index plus one.
    mapping(uint16 operator => mapping(string id => uint256)) private _depotNamed;
    mapping(uint16 operator => uint256) private _depotMovedBlock;

    mapping(uint32 drone => Spec) private _specs;
    mapping(uint32 drone => Standing) private _standings;
    mapping(uint32 drone => string) private _droneIds;
    mapping(uint16 operator => uint32[]) private _fleets;
    mapping(uint16 operator => mapping(string id => uint32)) private _droneNamed;

    event SettlementSet(address settlement);
    event OriginSet(int32 lat, int32 lon);
    event DepotRecorded(uint16 indexed operator, uint256 index, Place place);
    event DroneRecorded(uint32 indexed drone, uint24 home, Spec spec);
    event DroneMoved(uint32 indexed drone, uint24 depot);
    event ServiceSet(uint32 indexed drone, Service service);

    error SettlementAlreadySet();
    error NotSettlement(address account);
    error OriginFixed();
    error NoSuchDepot(uint16 operator, uint256 index);
    error NotDroneOwner(uint32 drone, address account);
    error DroneHeld(uint32 drone, uint32 deal);
    error DroneOutOfService(uint32 drone);
    error DroneElsewhere(uint32 drone);
    error DroneChanged(uint32 drone);
    error DepotMoved(uint16 operator);

    modifier onlySettlement() {
        if (msg.sender != settlement) revert NotSettlement(msg.sender);
        _;
    }

    constructor() Ownable(msg.sender) {}

    // Setting up

    /// Once, at deployment.
    function setSettlement(address settlement_) external onlyOwner {
        if (settlement != address(0)) revert SettlementAlreadySet();
        settlement = settlement_;
        emit SettlementSet(settlement_);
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
            Standing storage standing = _changeOwn(number);
            if (standing.home != home) standing.home = standing.depot = home;
            _specs[number] = input.spec;
            emit DroneRecorded(number, home, input.spec);
        }
        Limits.atMost("drones of one operator", _fleets[operator].length, Limits.OPERATOR_DRONES);
    }

    /// `serial` is the new battery's, so that sending this twice cannot record two.
    function replaceBattery(uint32 number, uint16 serial, uint32 lifeUsed) external {
        _changeOwn(number);
        _installBattery(number, lifeUsed);
        Limits.within("battery serial", serial, _batteries[number].serial, _batteries[number].serial);
    }

    /// Records that the owner has fetched its drone home.
    function recall(uint32 number) external {
        Standing storage standing = _changeOwn(number);
        standing.depot = standing.home;
        emit DroneMoved(number, standing.home);
    }

    /// Works on a held drone too, and then bars it from the next deal. Otherwise a host could keep a visiting
    /// drone for ever by binding one deal after another.
    function setRetired(uint32 number, bool retired) external {
        Standing storage standing = _owned(number);
        standing.service = retired ? Service.Retired : Service.InService;
        standing.changedBlock = uint40(block.number);
        emit ServiceSet(number, standing.service);
    }

    // The settlement contract

    /// Fails if a drone, or a depot of these operators, has changed since the plan was checked.
    function hold(
        uint32 deal,
        uint32[] calldata numbers,
        uint16[] calldata hosts,
        uint256 checkedBlock
    ) external onlySettlement {
        requireUnchanged(numbers, hosts, checkedBlock);
        for (uint256 i; i < numbers.length; ++i) _standings[numbers[i]].deal = deal;
    }

    /// A duty can have several dispatchers, who report in any order. Its latest flight decides the place.
    function recordFlights(uint32 deal, FlightLog[] calldata logs) external onlySettlement {
        for (uint256 i; i < logs.length; ++i) {
            FlightLog memory log = logs[i];
            _recordFlight(log.drone, deal, log.flight, log.outcome, log.airborneS, _specs[log.drone].enduranceS);
            Standing storage standing = _standings[log.drone];
            if (log.outcome != Outcome.Grounded && log.flight >= standing.landedAfter) {
                (standing.landedAt, standing.landedAfter) = (log.landedAt, log.flight + 1);
            }
            if (log.outcome == Outcome.BrokenDown && standing.service == Service.InService) {
                standing.service = Service.BrokenDown;
                emit ServiceSet(log.drone, Service.BrokenDown);
            }
        }
    }

    /// Where a faulty checker named a depot that does not exist, the drone stays put and the deal still settles.
    function release(uint32[] calldata numbers) external onlySettlement {
        for (uint256 i; i < numbers.length; ++i) {
            Standing storage standing = _standings[numbers[i]];
            if (standing.landedAfter != 0 && standing.landedAt != standing.depot && _isDepot(standing.landedAt)) {
                standing.depot = standing.landedAt;
                emit DroneMoved(numbers[i], standing.landedAt);
            }
            (standing.deal, standing.landedAfter, standing.changedBlock) = (0, 0, uint40(block.number));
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
            records[i] = Drone({spec: _specs[number], standing: _standings[number], battery: _batteries[number]});
        }
    }

    /// The part of a drone's record that a plan checker needs.
    function capabilityOf(
        uint32 number
    ) external view returns (Spec memory spec, uint16 operator, uint24 depot, uint256 lifeLeft) {
        Standing storage standing = _standings[number];
        return (_specs[number], standing.owner, standing.depot, Limits.BATTERY_LIFE - _batteries[number].lifeUsed);
    }

    /// An operator may bring to a round the drones that it owns and those that stand at its depots.
    function requireAtHand(uint32[] calldata numbers, uint16 operator) external view {
        for (uint256 i; i < numbers.length; ++i) {
            Standing storage standing = _standings[numbers[i]];
            if (standing.owner != operator && standing.depot >> 8 != operator) revert DroneElsewhere(numbers[i]);
        }
    }

    /// Each drone is free, in service and at a depot of one of `hosts`. Neither it nor a host's depot has changed
    /// in `sinceBlock` or later.
    function requireUnchanged(uint32[] calldata numbers, uint16[] calldata hosts, uint256 sinceBlock) public view {
        Limits.atMost("operators in a round", hosts.length, Limits.ROUND_OPERATORS);
        Roster roster;
        for (uint256 i; i < hosts.length; ++i) {
            if (_depotMovedBlock[hosts[i]] >= sinceBlock) revert DepotMoved(hosts[i]);
            roster = roster.put(i, hosts[i]);
        }
        for (uint256 i; i < numbers.length; ++i) {
            uint32 number = numbers[i];
            Standing storage standing = _standings[number];
            if (standing.deal != 0) revert DroneHeld(number, standing.deal);
            if (standing.service != Service.InService) revert DroneOutOfService(number);
            if (standing.changedBlock >= sinceBlock) revert DroneChanged(number);
            if (roster.find(uint16(standing.depot >> 8)) == RosterPlaces.SIZE) revert DroneElsewhere(number);
        }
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

    /// The caller's free drone, marked as changed so that no deal checked before now can bind it.
    function _changeOwn(uint32 number) private returns (Standing storage standing) {
        standing = _owned(number);
        if (standing.deal != 0) revert DroneHeld(number, standing.deal);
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
    }

    function _isDepot(uint24 number) private view returns (bool) {
        return uint8(number) < _depots[uint16(number >> 8)].length;
    }
}
