// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IPlanChecker, Verdict} from "./IPlanChecker.sol";
import {Flight} from "./libraries/Flight.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order} from "./libraries/Order.sol";
import {Registry} from "./Registry.sol";
import {Round, Rounds} from "./Rounds.sol";
import {Trail} from "./Trail.sol";
import {Vault} from "./Vault.sol";

enum Stage {
    None,
    Proposed,
    Declined,
    Binding,
    Settled
}

struct Deal {
    Stage stage;
    uint32 round;
    uint16 proposer;
    uint40 proposedBlock;
    /// The first parties are the members.
    uint8 memberCount;
    uint8 approvals;
    uint8 confirmations;
    uint16 flightCount;
    uint16 flightsUnreported;
    uint16 parcelCount;
    uint16 openDisputes;
    uint48 missFee;
    uint40 reportBy;
    uint40 disputeBy;
    uint40 ruleBy;
    bytes32 planHash;
    bytes32 flightsHash;
    bytes32 handlersHash;
    bytes32 dronesHash;
    /// Covers all that a member agrees to. An approval names it, so it cannot land on another deal.
    bytes32 digest;
}

/// A member of a deal, or the owner of a visiting drone, who has no share and only gets paid.
struct Party {
    uint16 operator;
    int64 share;
    uint64 standalone;
    uint64 borne;
    /// Other members' parcels that it dispatches, and its own that others dispatch, not known to be delivered.
    uint16 missesOwed;
    uint16 missesDue;
    /// The most that it can lose, and what is locked while the deal binds.
    uint64 worstDebt;
    uint16 flightsUnreported;
    bool approved;
    bool declined;
    bool confirmed;
}

/// From a proposal to a binding deal. Deals are numbered from 1, across all rounds.
///
/// A proposal holds nothing, so a bad one blocks nobody. Stand-alone costs are the proposer's word: each member's
/// client solves its own before it approves.
abstract contract Deals is Trail {
    /// One member's line of a proposal. A share is negative for an operator that brings more than it costs.
    struct Offer {
        uint16 operator;
        int64 share;
        uint64 standalone;
    }

    Registry public immutable REGISTRY;
    Rounds public immutable ROUNDS;
    Vault public immutable VAULT;

    uint32 public dealCount;

    mapping(uint32 deal => Deal) internal _deals;
    mapping(uint32 deal => Party[]) internal _parties;
    /// Stored once the deal binds.
    mapping(uint32 deal => uint32[]) internal _drones;
    mapping(uint32 round => uint32[]) private _dealsOf;
    mapping(uint32 round => mapping(uint16 proposer => uint256)) private _proposalCount;

    /// Only the hashes of `plan`, `flights` and `handlers` are stored. `handlers` has a byte for each parcel: 16 times
    /// its dispatcher's position among the members, plus its owner's.
    event Proposed(uint32 indexed deal, uint32 indexed round, bytes plan, Flight[] flights, bytes handlers);
    event Approved(uint32 indexed deal, uint16 operator);
    event Declined(uint32 indexed deal, uint16 operator);
    event Bound(uint32 indexed deal);

    error MembersOutOfOrder();
    error ShareAboveStandalone(uint16 operator, int256 share, uint256 standalone);
    error SharesDoNotSum(int256 sum, uint256 cost);
    error BadVerdict();
    error WrongStage(uint32 deal, Stage stage);
    error NotInDeal(uint32 deal, address account);
    error WrongDigest(uint32 deal);
    error WrongFlights(uint32 deal);
    error AlreadyApproved(uint32 deal);

    constructor(Registry registry, Rounds rounds, IERC20 token) {
        (REGISTRY, ROUNDS, VAULT) = (registry, rounds, new Vault(registry, token));
    }

    /// By any operator or coordinator. `offers` go by rising operator number, and `orders` are those members'.
    function propose(
        uint32 round,
        Offer[] calldata offers,
        Order[] calldata orders,
        bytes calldata plan
    ) external returns (uint32 number) {
        uint16 proposer = REGISTRY.requireActive(msg.sender);
        Limits.atMost("proposals of one member", ++_proposalCount[round][proposer], Limits.PROPOSALS);
        uint16[] memory members = _membersOf(offers);
        REGISTRY.requireActiveOperators(members);
        ROUNDS.requireUnbound(round, members);
        Round memory rules = ROUNDS.round(round);
        Verdict memory verdict = IPlanChecker(rules.checker).check(round, members, orders, plan);

        number = ++dealCount;
        Party[] memory parties = _partiesOf(offers, verdict);
        (uint32[] memory drones, bytes memory handlers) = _assignFlights(parties, members.length, verdict);
        ROUNDS.requireListed(round, drones);
        REGISTRY.requireUnchanged(drones, members, block.number + 1);
        for (uint256 i; i < parties.length; ++i) _addParty(number, parties[i], rules.terms.missFee);

        Deal storage proposed = _deals[number];
        proposed.stage = Stage.Proposed;
        proposed.round = round;
        proposed.proposer = proposer;
        proposed.proposedBlock = uint40(block.number);
        proposed.memberCount = uint8(members.length);
        proposed.flightCount = proposed.flightsUnreported = uint16(verdict.flights.length);
        proposed.parcelCount = uint16(handlers.length);
        proposed.missFee = rules.terms.missFee;
        proposed.reportBy = rules.deadlines.reportBy;
        proposed.disputeBy = rules.deadlines.disputeBy;
        proposed.ruleBy = rules.deadlines.ruleBy;
        proposed.planHash = keccak256(plan);
        proposed.flightsHash = keccak256(abi.encodePacked(verdict.flights));
        proposed.handlersHash = keccak256(handlers);
        proposed.dronesHash = keccak256(abi.encodePacked(drones));
        proposed.digest = keccak256(abi.encode(proposed, parties, keccak256(abi.encodePacked(orders))));
        _dealsOf[round].push(number);
        emit Proposed(number, round, plan, verdict.flights, handlers);
        _leaveTrail(round);
    }

    /// The last approval binds the deal. It fails, and can be sent again, while any member is short of funds.
    /// @param drones Those that fly, by rising number.
    function approve(uint32 number, bytes32 digest, uint32[] calldata drones) external {
        Deal storage approved = _proposal(number, drones);
        if (digest != approved.digest) revert WrongDigest(number);
        REGISTRY.requireActive(msg.sender);
        Party storage party = _parties[number][_callerIn(number)];
        if (party.approved) revert AlreadyApproved(number);
        VAULT.requireFree(party.operator, party.worstDebt);

        party.approved = true;
        emit Approved(number, party.operator);
        if (++approved.approvals == approved.memberCount) _bind(number, drones);
        else ROUNDS.requireUnbound(approved.round, _members(number));
        _leaveTrail(approved.round);
    }

    /// A member ends a proposal for good, whether or not it had approved.
    function decline(uint32 number) external {
        Deal storage declined = _inStage(number, Stage.Proposed);
        Party storage party = _parties[number][_callerIn(number)];
        declined.stage = Stage.Declined;
        party.declined = true;
        emit Declined(number, party.operator);
        _leaveTrail(declined.round);
    }

    function deal(uint32 number) external view returns (Deal memory record, Party[] memory parties) {
        return (_deals[number], _parties[number]);
    }

    /// Up to `count` of a round's deals, from its `first` (counted from 0).
    function dealsOf(uint32 round, uint256 first, uint256 count) external view returns (uint32[] memory page) {
        uint32[] storage all = _dealsOf[round];
        page = new uint32[](Math.min(count, Math.saturatingSub(all.length, first)));
        for (uint256 i; i < page.length; ++i) page[i] = all[first + i];
    }

    /// Reverts with the reason why this proposal could not bind now, funds aside.
    function requireBindable(uint32 number, uint32[] calldata drones) external view {
        Deal storage proposed = _proposal(number, drones);
        uint16[] memory members = _members(number);
        REGISTRY.requireActiveOperators(members);
        ROUNDS.requireUnbound(proposed.round, members);
        REGISTRY.requireUnchanged(drones, members, proposed.proposedBlock);
    }

    function _inStage(uint32 number, Stage stage) internal view returns (Deal storage found) {
        found = _deals[number];
        if (found.stage != stage) revert WrongStage(number, found.stage);
    }

    /// The caller's position among the deal's members.
    function _callerIn(uint32 number) internal view returns (uint256 position) {
        uint16 operator = REGISTRY.numberOf(msg.sender);
        for (; position < _deals[number].memberCount; ++position) {
            if (_parties[number][position].operator == operator) return position;
        }
        revert NotInDeal(number, msg.sender);
    }

    function _proposal(uint32 number, uint32[] calldata drones) private view returns (Deal storage found) {
        found = _inStage(number, Stage.Proposed);
        if (keccak256(abi.encodePacked(drones)) != found.dronesHash) revert WrongFlights(number);
    }

    function _bind(uint32 number, uint32[] calldata drones) private {
        Deal storage bound = _deals[number];
        uint16[] memory members = _members(number);
        bound.stage = Stage.Binding;
        _drones[number] = drones;
        emit Bound(number);

        REGISTRY.requireActiveOperators(members);
        ROUNDS.bind(bound.round, members, number);
        REGISTRY.hold(number, drones, members, bound.proposedBlock);
        for (uint256 i; i < members.length; ++i) VAULT.lock(number, members[i], _parties[number][i].worstDebt);
    }

    /// Counts each member's flights and the parcels that it answers for, and lists the drones that fly.
    function _assignFlights(
        Party[] memory parties,
        uint256 memberCount,
        Verdict memory verdict
    ) private pure returns (uint32[] memory drones, bytes memory handlers) {
        Flight[] memory flights = verdict.flights;
        handlers = verdict.owners;
        if (flights.length > Limits.PLAN_FLIGHTS || handlers.length > Limits.ROUND_ORDERS) revert BadVerdict();
        uint32[] memory found = new uint32[](Limits.ROUND_DRONES);
        uint256 droneCount;
        uint256 parcel;
        uint32 previous;
        // The limits just checked keep every count inside 16 bits.
        unchecked {
            for (uint256 i; i < flights.length; ++i) {
                Flight flight = flights[i];
                uint256 dispatcher = flight.dispatcher();
                if (dispatcher >= memberCount || flight.firstParcel() != parcel) revert BadVerdict();
                if (flight.drone() != previous || i == 0) {
                    if (flight.drone() <= previous) revert BadVerdict();
                    found[droneCount++] = previous = flight.drone();
                }
                Party memory party = parties[dispatcher];
                ++party.flightsUnreported;
                for (uint256 end = parcel + flight.parcelCount(); parcel < end; ++parcel) {
                    uint256 owner = uint8(handlers[parcel]);
                    if (owner >= memberCount) revert BadVerdict();
                    handlers[parcel] = bytes1(uint8((dispatcher << 4) | owner));
                    if (owner == dispatcher) continue;
                    ++party.missesOwed;
                    ++parties[owner].missesDue;
                }
            }
        }
        if (parcel != handlers.length) revert BadVerdict();
        drones = new uint32[](droneCount);
        for (uint256 i; i < droneCount; ++i) drones[i] = found[i];
    }

    /// At worst a member misses every parcel that it carries for others, and all of its own arrive.
    function _addParty(uint32 number, Party memory party, uint256 missFee) private {
        int256 debt = party.share - int256(uint256(party.borne)) + int256(missFee * party.missesOwed);
        party.worstDebt = debt > 0 ? SafeCast.toUint64(uint256(debt)) : 0;
        _parties[number].push(party);
    }

    function _members(uint32 number) private view returns (uint16[] memory members) {
        members = new uint16[](_deals[number].memberCount);
        for (uint256 i; i < members.length; ++i) members[i] = _parties[number][i].operator;
    }

    function _membersOf(Offer[] calldata offers) private pure returns (uint16[] memory members) {
        Limits.within("members of a deal", offers.length, 1, Limits.ROUND_OPERATORS);
        members = new uint16[](offers.length);
        for (uint256 i; i < offers.length; ++i) {
            members[i] = offers[i].operator;
            if (i > 0 && members[i] <= members[i - 1]) revert MembersOutOfOrder();
        }
    }

    function _partiesOf(Offer[] calldata offers, Verdict memory verdict) private view returns (Party[] memory parties) {
        if (verdict.parties.length < offers.length || verdict.parties.length > Limits.DEAL_PARTIES) revert BadVerdict();
        parties = new Party[](verdict.parties.length);
        uint256 cost;
        uint256 admitted = REGISTRY.memberCount();
        for (uint256 i; i < parties.length; ++i) {
            if (verdict.parties[i] == 0 || verdict.parties[i] > admitted) revert BadVerdict();
            (parties[i].operator, parties[i].borne) = (verdict.parties[i], SafeCast.toUint64(verdict.borne[i]));
            cost += verdict.borne[i];
        }
        int256 sum;
        for (uint256 i; i < offers.length; ++i) {
            Offer calldata offer = offers[i];
            if (offer.operator != parties[i].operator) revert BadVerdict();
            if (offer.share > int256(uint256(offer.standalone))) {
                revert ShareAboveStandalone(offer.operator, offer.share, offer.standalone);
            }
            (parties[i].share, parties[i].standalone) = (offer.share, offer.standalone);
            sum += offer.share;
        }
        if (sum != int256(cost)) revert SharesDoNotSum(sum, cost);
    }
}
