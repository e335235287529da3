// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order, OrderFields} from "./libraries/Order.sol";
import {Registry} from "./Registry.sol";
import {Trail} from "./Trail.sol";

/// A count of zero means no limit.
struct Terms {
    uint24 horizonS;
    uint40 costPerKm;
    uint24 disposalPermille;
    uint16 flightsPerDrone;
    uint16 ordersPerFlight;
    uint48 carrierFee;
    uint48 transferFee;
    uint48 missFee;
    /// When the horizon starts, as ISO 8601 text, or zero. For people; no rule reads it.
    bytes32 start;
}

/// The last second of chain time for each step.
struct Deadlines {
    uint40 joinBy;
    uint40 approveBy;
    uint40 reportBy;
    uint40 disputeBy;
    uint40 ruleBy;
}

enum Phase {
    None,
    Open,
    Closed,
    /// Over, with at least one deal settled.
    Settled,
    /// Over, with none.
    Cancelled
}

struct Round {
    Phase phase;
    address opener;
    uint40 openedAt;
    bool guestsOnly;
    uint8 boundOperators;
    uint8 liveDeals;
    address checker;
    uint16 depotCount;
    uint16 orderCount;
    Terms terms;
    Deadlines deadlines;
}

/// An operator's part in a round.
struct Entry {
    bool invited;
    bool joined;
    /// False makes all of the operator's drones private for this round.
    bool dronesShared;
    uint8 depotCount;
    uint16 orderCount;
    uint16 ordersPosted;
    /// Its binding deal, or zero.
    uint32 deal;
    /// The orders themselves are in `OrdersPosted` events, the latest in this block.
    uint40 postedBlock;
    bytes32 ordersHash;
}

/// Rounds and their input: terms, operators, orders and the list of drones. Rounds are numbered from 1.
///
/// Closing fixes all of these. The drones' own records stay live in the registry, because another round may
/// fly them meanwhile. A round holds no money and no drone; only a binding deal does.
///
/// Of an operator's orders only the hash is stored. A proposer sends them again, and the checker compares.
contract Rounds is Trail {
    using BitMaps for BitMaps.BitMap;
    using EnumerableSet for EnumerableSet.UintSet;

    Registry public immutable REGISTRY;

    uint32 public roundCount;
    mapping(address checker => bool) public isChecker;

    mapping(uint32 round => Round) private _rounds;
    mapping(uint32 round => uint16[]) private _operators;
    mapping(uint32 round => mapping(uint16 operator => Entry)) private _entries;
    mapping(uint32 round => uint32[]) private _drones;
    mapping(uint32 round => BitMaps.BitMap) private _isListed;
    EnumerableSet.UintSet private _unfinished;

    event CheckerSet(address indexed checker, bool allowed);
    event Opened(uint32 indexed round, address opener);
    event Joined(uint32 indexed round, uint16 indexed operator, uint16 orderCount);
    /// `ids` are the orders' ids, one to a line. They are labels: the contracts know an order by its position.
    event OrdersPosted(
        uint32 indexed round,
        uint16 indexed operator,
        uint40 previousBlock,
        uint256 first,
        Order[] orders,
        bytes ids
    );
    event Closed(uint32 indexed round);
    event Ended(uint32 indexed round, Phase phase);

    error NotAdmin(address account);
    error NotSettlement(address account);
    error CheckerNotAllowed(address checker);
    error BadDeadlines();
    error WrongPhase(uint32 round, Phase phase);
    error JoiningOver(uint32 round, uint40 deadline);
    error ApprovingOver(uint32 round, uint40 deadline);
    error NotInvited(uint32 round, uint16 operator);
    error NoDepots(uint16 operator);
    error NotInRound(uint32 round, uint16 operator);
    error OrdersOutOfStep(uint256 first, uint256 posted);
    error OrdersIncomplete(uint32 round, uint16 operator);
    error CannotCloseYet(uint32 round, uint40 deadline);
    error CannotCancelYet(uint32 round, uint40 deadline);
    error DealsLive(uint32 round);
    error AlreadyBound(uint32 round, uint16 operator, uint32 deal);
    error DroneNotInRound(uint32 drone);

    modifier onlySettlement() {
        if (msg.sender != REGISTRY.settlement()) revert NotSettlement(msg.sender);
        _;
    }

    constructor(Registry registry) {
        REGISTRY = registry;
    }

    /// Which plan checkers new rounds may name. Rounds already open keep theirs.
    function setChecker(address checker, bool allowed) external {
        if (msg.sender != REGISTRY.owner()) revert NotAdmin(msg.sender);
        isChecker[checker] = allowed;
        emit CheckerSet(checker, allowed);
    }

    /// By a member or the admin. With `guests`, only those operators may join, so nobody else can fill the round.
    function open(
        address checker,
        Terms calldata terms,
        Deadlines calldata deadlines,
        uint16[] calldata guests
    ) external returns (uint32 number) {
        if (msg.sender != REGISTRY.owner()) REGISTRY.requireActive(msg.sender);
        if (!isChecker[checker]) revert CheckerNotAllowed(checker);
        Limits.atMost("guests of a round", guests.length, Limits.ROUND_GUESTS);
        _requireValid(terms);
        _requireValid(deadlines, terms.horizonS);

        number = ++roundCount;
        Round storage opened = _rounds[number];
        opened.phase = Phase.Open;
        opened.opener = msg.sender;
        opened.openedAt = uint40(block.timestamp);
        opened.guestsOnly = guests.length != 0;
        opened.checker = checker;
        opened.terms = terms;
        opened.deadlines = deadlines;
        for (uint256 i; i < guests.length; ++i) _entries[number][guests[i]].invited = true;
        _unfinished.add(number);
        emit Opened(number, msg.sender);
        _leaveTrail(number);
    }

    /// Reserves room for `orderCount` orders, which `postOrders` then fills. Joining again starts the orders afresh.
    function join(uint32 number, uint16 orderCount, uint32[] calldata drones, bool dronesShared) external {
        uint16 operator = REGISTRY.requireActiveOperator(msg.sender);
        Round storage joined = _joinable(number);
        Entry storage entered = _entries[number][operator];
        if (joined.guestsOnly && !entered.invited) revert NotInvited(number, operator);
        uint256 depotCount = REGISTRY.depotCount(operator);
        if (depotCount == 0) revert NoDepots(operator);
        REGISTRY.requireAtHand(drones, operator);

        uint256 allDepots = joined.depotCount - entered.depotCount + depotCount;
        uint256 allOrders = uint256(joined.orderCount - entered.orderCount) + orderCount;
        if (!entered.joined) _operators[number].push(operator);
        _list(number, drones);
        Limits.atMost("operators in a round", _operators[number].length, Limits.ROUND_OPERATORS);
        Limits.atMost("depots in a round", allDepots, Limits.ROUND_DEPOTS);
        Limits.atMost("drones in a round", _drones[number].length, Limits.ROUND_DRONES);
        Limits.atMost("orders in a round", allOrders, Limits.ROUND_ORDERS);

        (joined.depotCount, joined.orderCount) = (uint16(allDepots), uint16(allOrders));
        entered.joined = true;
        entered.dronesShared = dronesShared;
        entered.depotCount = uint8(depotCount);
        entered.orderCount = orderCount;
        (entered.ordersPosted, entered.ordersHash) = (0, 0);
        emit Joined(number, operator, orderCount);
        _leaveTrail(number);
    }

    /// `first` is the position of the first of these orders, so that a batch sent twice is refused.
    function postOrders(uint32 number, uint256 first, Order[] calldata orders, bytes calldata ids) external {
        uint16 operator = REGISTRY.requireActiveOperator(msg.sender);
        _joinable(number);
        Entry storage entered = _entries[number][operator];
        if (!entered.joined) revert NotInRound(number, operator);
        if (first != entered.ordersPosted) revert OrdersOutOfStep(first, entered.ordersPosted);
        Limits.within("orders posted", first + orders.length, first + 1, entered.orderCount);
        Limits.atMost("bytes of order ids", ids.length, orders.length * (Limits.ID_BYTES + 1));

        (bytes32 ordersHash, uint256 depotCount) = (entered.ordersHash, entered.depotCount);
        for (uint256 i; i < orders.length; ++i) {
            _requireValid(orders[i], depotCount);
            ordersHash = orders[i].hashAfter(ordersHash);
        }
        emit OrdersPosted(number, operator, entered.postedBlock, first, orders, ids);
        entered.ordersPosted = uint16(first + orders.length);
        entered.postedBlock = uint40(block.number);
        entered.ordersHash = ordersHash;
        _leaveTrail(number);
    }

    /// By the opener or the admin at any time, and by anyone once the time to join is over.
    function close(uint32 number) external {
        Round storage closed = _inPhase(number, Phase.Open);
        bool inCharge = msg.sender == closed.opener || msg.sender == REGISTRY.owner();
        if (!inCharge && block.timestamp <= closed.deadlines.joinBy) {
            revert CannotCloseYet(number, closed.deadlines.joinBy);
        }
        closed.phase = Phase.Closed;
        emit Closed(number);
        if (_operators[number].length == 0) _end(number);
        _leaveTrail(number);
    }

    /// Ends a round that has no live deal. Anyone may, once the time to approve is over. Before that the admin
    /// may, and the opener only until the round closes: afterwards that would be a veto on the others' deal.
    function cancel(uint32 number) external {
        Round storage cancelled = _rounds[number];
        if (!_unfinished.contains(number)) revert WrongPhase(number, cancelled.phase);
        if (cancelled.liveDeals != 0) revert DealsLive(number);
        bool inCharge = msg.sender == REGISTRY.owner() ||
            (msg.sender == cancelled.opener && cancelled.phase == Phase.Open);
        if (!inCharge && block.timestamp <= cancelled.deadlines.approveBy) {
            revert CannotCancelYet(number, cancelled.deadlines.approveBy);
        }
        _end(number);
        _leaveTrail(number);
    }

    // The settlement contract

    function bind(uint32 number, uint16[] calldata operators, uint32 deal) external onlySettlement {
        requireUnbound(number, operators);
        for (uint256 i; i < operators.length; ++i) _entries[number][operators[i]].deal = deal;
        _rounds[number].boundOperators += uint8(operators.length);
        ++_rounds[number].liveDeals;
    }

    function noteSettled(uint32 number) external onlySettlement {
        Round storage settled = _rounds[number];
        bool moreCanBind = settled.boundOperators < _operators[number].length &&
            block.timestamp <= settled.deadlines.approveBy;
        if (--settled.liveDeals == 0 && !moreCanBind) _end(number);
    }

    // Reads

    function round(uint32 number) external view returns (Round memory) {
        return _rounds[number];
    }

    function entry(uint32 number, uint16 operator) external view returns (Entry memory) {
        return _entries[number][operator];
    }

    function entries(uint32 number) external view returns (uint16[] memory operators, Entry[] memory records) {
        operators = _operators[number];
        records = new Entry[](operators.length);
        for (uint256 i; i < operators.length; ++i) records[i] = _entries[number][operators[i]];
    }

    function dronesOf(uint32 number) external view returns (uint32[] memory) {
        return _drones[number];
    }

    /// A page of the rounds that have not ended, in no fixed order.
    function unfinished(uint256 first, uint256 count) external view returns (uint256[] memory) {
        return _unfinished.values(first, Math.saturatingAdd(first, count));
    }

    function requireListed(uint32 number, uint32[] calldata drones) external view {
        for (uint256 i; i < drones.length; ++i) {
            if (!_isListed[number].get(drones[i])) revert DroneNotInRound(drones[i]);
        }
    }

    /// These operators could enter a deal now.
    function requireUnbound(uint32 number, uint16[] calldata operators) public view {
        uint40 approveBy = _inPhase(number, Phase.Closed).deadlines.approveBy;
        if (block.timestamp > approveBy) revert ApprovingOver(number, approveBy);
        for (uint256 i; i < operators.length; ++i) {
            Entry storage entered = _entries[number][operators[i]];
            if (!entered.joined) revert NotInRound(number, operators[i]);
            if (entered.ordersPosted != entered.orderCount) revert OrdersIncomplete(number, operators[i]);
            if (entered.deal != 0) revert AlreadyBound(number, operators[i], entered.deal);
        }
    }

    function _list(uint32 number, uint32[] calldata drones) private {
        for (uint256 i; i < drones.length; ++i) {
            if (_isListed[number].get(drones[i])) continue;
            _isListed[number].set(drones[i]);
            _drones[number].push(drones[i]);
        }
    }

    function _end(uint32 number) private {
        Round storage ended = _rounds[number];
        ended.phase = ended.boundOperators == 0 ? Phase.Cancelled : Phase.Settled;
        _unfinished.remove(number);
        emit Ended(number, ended.phase);
    }

    function _inPhase(uint32 number, Phase phase) private view returns (Round storage found) {
        found = _rounds[number];
        if (found.phase != phase) revert WrongPhase(number, found.phase);
    }

    function _joinable(uint32 number) private view returns (Round storage found) {
        found = _inPhase(number, Phase.Open);
        if (block.timestamp > found.deadlines.joinBy) revert JoiningOver(number, found.deadlines.joinBy);
    }

    /// A deal that binds at the last moment still has its whole horizon in which to fly, and then time to report.
    function _requireValid(Deadlines calldata by, uint256 horizonS) private view {
        if (
            by.joinBy < block.timestamp ||
            by.approveBy <= by.joinBy ||
            by.reportBy < by.approveBy + horizonS + Limits.WINDOW_S ||
            by.disputeBy < by.reportBy + Limits.WINDOW_S ||
            by.ruleBy < by.disputeBy + Limits.WINDOW_S ||
            by.ruleBy > block.timestamp + Limits.ROUND_LENGTH_S
        ) revert BadDeadlines();
    }

    function _requireValid(Terms calldata terms) private pure {
        Limits.within("horizon in seconds", terms.horizonS, 1, Limits.TIME_S);
        Limits.within("cost per km", terms.costPerKm, 0, Limits.COST_PER_KM);
        Limits.within("disposal ratio in thousandths", terms.disposalPermille, 0, Limits.DISPOSAL_PERMILLE);
        Limits.within("carrier fee", terms.carrierFee, 0, Limits.MONEY);
        Limits.within("transfer fee", terms.transferFee, 0, Limits.MONEY);
        Limits.within("miss fee", terms.missFee, 0, Limits.MONEY);
    }

    function _requireValid(Order order, uint256 depotCount) private pure {
        Limits.within("unused part of an order", Order.unwrap(order) >> 153, 0, 0);
        Limits.nearOrigin(order.x(), order.y());
        Limits.within("weight in grams", order.weightG(), 0, Limits.WEIGHT_G);
        Limits.within("earliest time in seconds", order.earliestS(), 0, Limits.TIME_S);
        if (order.latestS() != OrderFields.ANY_TIME) {
            Limits.within("latest time in seconds", order.latestS(), order.earliestS(), Limits.TIME_S);
        }
        Limits.within("service time in seconds", order.serviceS(), 0, Limits.TIME_S);
        Limits.within("home depot's index", order.depot(), 0, depotCount - 1);
    }
}
