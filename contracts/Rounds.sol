// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {IPlanChecker} from "./IPlanChecker.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order} from "./libraries/Order.sol";
import {Terms} from "./libraries/Terms.sol";
import {Registry} from "./Registry.sol";
import {Trail} from "./Trail.sol";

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

/// What the opener fixes for good.
struct Rules {
    address checker;
    /// The coordinator to whom the round is sealed, or zero for an open round.
    uint16 planner;
    /// The chain time at which the horizon starts. Zero makes the round untimed: it flies whenever it has bound.
    uint40 startsAt;
    Terms terms;
    Deadlines deadlines;
}

struct Round {
    Phase phase;
    address opener;
    uint40 openedAt;
    bool guestsOnly;
    uint8 boundOperators;
    uint8 liveDeals;
    uint16 depotCount;
    uint16 orderCount;
    uint40 openedBlock;
    Rules rules;
    bytes32 airspaceHash;
    /// Of the rules, the notes and the airspace.
    bytes32 rulesHash;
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
    /// Of the orders' words.
    bytes32 ordersHash;
    /// Of the batches as they were posted, each with its words and its data.
    bytes32 postingsHash;
}

/// Rounds and their input: terms, operators, orders and the list of drones. Rounds are numbered from 1.
///
/// Closing fixes all of these, except that a bound operator may add late orders for a replan. The drones' own records
/// stay live in the registry, because another round may fly them meanwhile.
/// A round holds no money and no drone; only a binding deal does.
///
/// Of an operator's orders only the hash is stored. A proposer sends them again, and the checker compares.
contract Rounds is Trail {
    using BitMaps for BitMaps.BitMap;
    using EnumerableSet for EnumerableSet.UintSet;

    Registry public immutable REGISTRY;

    uint32 public roundCount;
    mapping(address checker => bool) public isChecker;
    /// The terms that only clients read, such as those of separation.
    mapping(uint32 round => bytes) public notesOf;

    mapping(uint32 round => Round) private _rounds;
    mapping(uint32 round => uint16[]) private _operators;
    mapping(uint32 round => mapping(uint16 operator => Entry)) private _entries;
    mapping(uint32 round => uint32[]) private _drones;
    mapping(uint32 round => BitMaps.BitMap) private _isListed;
    EnumerableSet.UintSet private _unfinished;

    event CheckerSet(address indexed checker, bool allowed);
    event Opened(uint32 indexed round, address opener, bytes airspace);
    event Published(uint32 indexed round, bytes32 indexed hash, address account, bytes data);
    event Joined(uint32 indexed round, uint16 indexed operator, uint16 orderCount);
    /// `data` has the orders' ids, one to a line, or in a sealed round the orders themselves, encrypted.
    /// The contracts know an order by its position.
    event OrdersPosted(
        uint32 indexed round,
        uint16 indexed operator,
        uint40 previousBlock,
        uint256 first,
        Order[] orders,
        bytes data
    );
    event Closed(uint32 indexed round);
    event Ended(uint32 indexed round, Phase phase);

    error NotAdmin(address account);
    error NotPoolContract(address account);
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

    modifier onlyDeals() {
        if (msg.sender != REGISTRY.deals()) revert NotPoolContract(msg.sender);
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
        Rules calldata rules,
        uint16[] calldata guests,
        bytes calldata notes,
        bytes calldata airspace
    ) external returns (uint32 number) {
        _requireInsider();
        if (!isChecker[rules.checker]) revert CheckerNotAllowed(rules.checker);
        if (rules.planner != 0) REGISTRY.requireCoordinator(rules.planner);
        Limits.atMost("guests of a round", guests.length, Limits.ROUND_GUESTS);
        Limits.atMost("bytes of further terms", notes.length, Limits.NOTES_BYTES);
        _requireValid(rules);
        IPlanChecker(rules.checker).checkTerms(rules.terms);

        number = ++roundCount;
        Round storage opened = _rounds[number];
        opened.phase = Phase.Open;
        opened.opener = msg.sender;
        opened.openedAt = uint40(block.timestamp);
        opened.guestsOnly = guests.length != 0;
        opened.openedBlock = uint40(block.number);
        opened.rules = rules;
        opened.airspaceHash = keccak256(airspace);
        opened.rulesHash = keccak256(abi.encode(rules, keccak256(notes), opened.airspaceHash));
        notesOf[number] = notes;
        for (uint256 i; i < guests.length; ++i) _entries[number][guests[i]].invited = true;
        _unfinished.add(number);
        emit Opened(number, msg.sender, airspace);
        _leaveTrail(number);
    }

    /// Puts bytes in the chain's logs, for an airspace or an annex that is too large for one transaction.
    /// They mean nothing until something names their hash. Before a round exists, its `number` is zero.
    function publish(uint32 number, bytes calldata data) external {
        _requireInsider();
        Limits.within("round", number, 0, roundCount);
        emit Published(number, keccak256(data), msg.sender, data);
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
        (entered.ordersPosted, entered.ordersHash, entered.postingsHash) = (0, 0, 0);
        emit Joined(number, operator, orderCount);
        _leaveTrail(number);
    }

    /// `first` is the position of the first of these orders, so that a batch sent twice is refused. A `total` above
    /// the room that the operator has reserved makes more. Orders added after its deal bound wait for a replan.
    function postOrders(
        uint32 number,
        uint256 first,
        uint16 total,
        Order[] calldata orders,
        bytes calldata data
    ) external {
        uint16 operator = REGISTRY.requireActiveOperator(msg.sender);
        Entry storage entered = _entries[number][operator];
        Round storage joined = entered.deal == 0 ? _joinable(number) : _inPhase(number, Phase.Closed);
        if (!entered.joined) revert NotInRound(number, operator);
        if (first != entered.ordersPosted) revert OrdersOutOfStep(first, entered.ordersPosted);
        if (total > entered.orderCount) {
            uint256 allOrders = uint256(joined.orderCount - entered.orderCount) + total;
            Limits.atMost("orders in a round", allOrders, Limits.ROUND_ORDERS);
            (joined.orderCount, entered.orderCount) = (uint16(allOrders), total);
        }
        Limits.within("orders posted", first + orders.length, first + 1, entered.orderCount);
        if (joined.rules.planner == 0) IPlanChecker(joined.rules.checker).checkOrders(orders, entered.depotCount);

        bytes32 ordersHash = entered.ordersHash;
        for (uint256 i; i < orders.length; ++i) ordersHash = orders[i].hashAfter(ordersHash);
        emit OrdersPosted(number, operator, entered.postedBlock, first, orders, data);
        entered.ordersPosted = uint16(first + orders.length);
        entered.postedBlock = uint40(block.number);
        entered.ordersHash = ordersHash;
        entered.postingsHash = keccak256(abi.encodePacked(entered.postingsHash, ordersHash, data));
        _leaveTrail(number);
    }

    /// By the opener or the admin at any time, and by anyone once the time to join is over.
    function close(uint32 number) external {
        Round storage closed = _inPhase(number, Phase.Open);
        bool inCharge = msg.sender == closed.opener || msg.sender == REGISTRY.owner();
        if (!inCharge && block.timestamp <= closed.rules.deadlines.joinBy) {
            revert CannotCloseYet(number, closed.rules.deadlines.joinBy);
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
        if (!inCharge && block.timestamp <= cancelled.rules.deadlines.approveBy) {
            revert CannotCancelYet(number, cancelled.rules.deadlines.approveBy);
        }
        _end(number);
        _leaveTrail(number);
    }

    // The deals contract, which has called `requireUnbound` unless the deal is a replan

    function bind(uint32 number, uint16[] calldata operators, uint32 deal, bool replan) external onlyDeals {
        for (uint256 i; i < operators.length; ++i) _entries[number][operators[i]].deal = deal;
        if (replan) return;
        _rounds[number].boundOperators += uint8(operators.length);
        ++_rounds[number].liveDeals;
    }

    function noteSettled(uint32 number) external onlyDeals {
        Round storage settled = _rounds[number];
        bool moreCanBind = settled.boundOperators < _operators[number].length &&
            block.timestamp <= settled.rules.deadlines.approveBy;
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

    /// One hash of all that these operators have posted, and how many orders that is for each.
    function postedBy(
        uint32 number,
        uint16[] calldata operators
    ) external view returns (bytes32 hash, uint16[] memory counts) {
        counts = new uint16[](operators.length);
        for (uint256 i; i < operators.length; ++i) {
            Entry storage entered = _entries[number][operators[i]];
            hash = keccak256(abi.encode(hash, entered.postingsHash));
            counts[i] = entered.ordersPosted;
        }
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
    function requireUnbound(uint32 number, uint16[] calldata operators) external view {
        uint40 approveBy = _inPhase(number, Phase.Closed).rules.deadlines.approveBy;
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

    function _requireInsider() private view {
        if (msg.sender != REGISTRY.owner()) REGISTRY.requireActive(msg.sender);
    }

    function _inPhase(uint32 number, Phase phase) private view returns (Round storage found) {
        found = _rounds[number];
        if (found.phase != phase) revert WrongPhase(number, found.phase);
    }

    function _joinable(uint32 number) private view returns (Round storage found) {
        found = _inPhase(number, Phase.Open);
        if (block.timestamp > found.rules.deadlines.joinBy) revert JoiningOver(number, found.rules.deadlines.joinBy);
    }

    /// A deal that binds at the last moment still has its whole horizon in which to fly, and then time to report.
    function _requireValid(Rules calldata rules) private view {
        Limits.within("horizon in seconds", rules.terms.horizonS, 1, Limits.TIME_S);
        Limits.within("miss fee", rules.terms.missFee, 0, Limits.MONEY);
        Deadlines calldata by = rules.deadlines;
        uint256 flyingFrom = rules.startsAt == 0 ? by.approveBy : rules.startsAt;
        if (
            by.joinBy < block.timestamp ||
            by.approveBy <= by.joinBy ||
            flyingFrom < by.approveBy ||
            by.reportBy < flyingFrom + rules.terms.horizonS + Limits.WINDOW_S ||
            by.disputeBy < by.reportBy + Limits.WINDOW_S ||
            by.ruleBy < by.disputeBy + Limits.WINDOW_S ||
            by.ruleBy > block.timestamp + Limits.ROUND_LENGTH_S
        ) revert BadDeadlines();
    }
}
