// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {SignedMath} from "@openzeppelin/contracts/utils/math/SignedMath.sol";
import {Booking} from "./Holds.sol";
import {IPlanChecker, Offer, Proposal} from "./IPlanChecker.sol";
import {IReports} from "./IReports.sol";
import {Appraisal, Stake} from "./libraries/Appraisal.sol";
import {Flight, Route} from "./libraries/Flight.sol";
import {Limits} from "./libraries/Limits.sol";
import {Order} from "./libraries/Order.sol";
import {Roster, RosterPlaces} from "./libraries/Roster.sol";
import {Manifest, Schedule, Schedules} from "./libraries/Schedule.sol";
import {Registry} from "./Registry.sol";
import {Phase, Round, Rounds} from "./Rounds.sol";
import {Trail} from "./Trail.sol";
import {Vault} from "./Vault.sol";

enum Stage {
    None,
    Proposed,
    Declined,
    Binding,
    Settled,
    /// It was binding, until a replan took its place.
    Replaced
}

/// What the steps after binding need to know of a deal.
struct Pact {
    uint32 round;
    /// The deal that bound first. It and all of its replans keep their reports under this number.
    uint32 root;
    uint8 memberCount;
    /// Whether parcels really travel between depots, so that one can fail to arrive at its dispatcher's.
    bool parcelsMove;
    uint48 missFee;
    uint40 startsAt;
    uint40 reportBy;
    uint40 disputeBy;
    uint40 ruleBy;
    Roster members;
}

struct Deal {
    Stage stage;
    uint16 proposer;
    uint8 approvals;
    uint32 replaces;
    uint32 replacedBy;
    uint24 fromS;
    uint40 proposedBlock;
    /// Where the check began.
    uint40 checkedBlock;
    uint40 bindBy;
    uint16 flightCount;
    Pact pact;
    bytes32 scheduleHash;
    /// Of the workings and the annex.
    bytes32 annexHash;
    /// Of the members' orders as they were posted, ids included.
    bytes32 ordersHash;
    /// Covers all that a member agrees to. An approval names it, so it cannot land on another deal.
    bytes32 digest;
}

/// A member of a deal, or the owner of a visiting drone, who has no share and only gets paid.
struct Party {
    uint16 operator;
    int64 share;
    uint64 standalone;
    uint64 borne;
    /// How many orders it had posted.
    uint16 orderCount;
    bool approved;
    bool declined;
    /// A replan changes nothing for it, so it is not asked.
    bool unaffected;
    /// The most that it can lose, and what is locked while the deal binds.
    uint64 worstDebt;
    /// Its share in the deal that bound first.
    int64 firstShare;
    /// A hash of its money and its flights.
    bytes32 part;
}

/// From a proposal to a binding deal. Deals are numbered from 1, across all rounds.
///
/// A proposal holds nothing, so a bad one blocks nobody. Stand-alone costs are the proposer's word: each member's
/// client solves its own before it approves. A replan is a proposal that names a binding deal. It needs only the
/// approvals of those for whom it changes something, and then takes over that deal's locks and drones in one step.
contract Deals is Trail {
    using SafeCast for uint256;

    /// How far the check of a large proposal has come.
    struct Progress {
        uint16 next;
        uint40 sinceBlock;
    }

    Registry public immutable REGISTRY;
    Rounds public immutable ROUNDS;
    Vault public immutable VAULT;

    uint32 public dealCount;

    mapping(uint32 deal => Deal) private _deals;
    mapping(uint32 deal => Party[]) private _parties;
    /// Stored once the deal binds.
    mapping(uint32 deal => uint32[]) private _drones;
    mapping(uint32 round => uint32[]) private _dealsOf;
    mapping(uint32 round => mapping(uint16 proposer => uint256)) private _proposalCount;
    mapping(address proposer => mapping(bytes32 proposal => Progress)) private _progress;

    /// `annex` is for clients: paths and heights, the basis of the shares, and in a sealed round each member's part.
    event Proposed(uint32 indexed deal, uint32 indexed round, Schedule schedule, bytes workings, bytes annex);
    event Approved(uint32 indexed deal, uint16 operator);
    event Declined(uint32 indexed deal, uint16 operator);
    event Bound(uint32 indexed deal);

    error NotPoolContract(address account);
    error NotPlanner(uint32 round, address account);
    error MembersOutOfOrder();
    error ShareAboveStandalone(uint16 operator, int256 share, uint256 standalone);
    error SharesDoNotSum(int256 sum, uint256 cost);
    error NotSameMembers(uint32 deal);
    error NothingChanged(uint32 deal);
    error ReplanningOver(uint32 deal, uint40 deadline);
    error WrongStage(uint32 deal, Stage stage);
    error NotInDeal(uint32 deal, address account);
    error NotAffected(uint32 deal);
    error WrongDigest(uint32 deal);
    error WrongFlights(uint32 deal);
    error AlreadyApproved(uint32 deal);

    constructor(Registry registry, Rounds rounds, IERC20 token) {
        (REGISTRY, ROUNDS, VAULT) = (registry, rounds, new Vault(registry, token));
    }

    /// Takes the first steps of a check that is too long for one transaction, or with `resume` the next ones.
    /// No deal exists until `propose` has taken the rest.
    function precheck(Proposal calldata proposal, Order[] calldata orders, bool resume, uint256 last) external {
        REGISTRY.requireActive(msg.sender);
        Round memory round = ROUNDS.round(proposal.round);
        // While it is open, orders that were checked could still be replaced.
        if (round.phase != Phase.Closed) revert Rounds.WrongPhase(proposal.round, round.phase);
        _check(proposal, orders, round.rules.checker, resume, last);
        _leaveTrail(proposal.round);
    }

    /// By any operator or coordinator, and in a sealed round by its planner alone.
    /// @param resume Whether to go on from where `precheck` stopped.
    function propose(
        Proposal calldata proposal,
        Order[] calldata orders,
        bytes calldata annex,
        bool resume
    ) external returns (uint32 number) {
        Round memory round = ROUNDS.round(proposal.round);
        number = ++dealCount;
        Deal storage proposed = _record(number, proposal, round);
        uint16[] memory members = _membersOf(proposed);
        address[] memory accounts = _requireEligible(proposed, members);
        Booking[] memory bookings = _bookings(proposed, proposal.schedule.flights);
        ROUNDS.requireListed(proposal.round, _dronesOf(bookings));
        // This is only an early warning, since binding checks it all again. A large proposal has no gas for it.
        if (!resume) REGISTRY.requireFree(_request(proposed, proposal.schedule, bookings, block.number + 1));
        proposed.checkedBlock = _check(proposal, orders, round.rules.checker, resume, type(uint256).max);
        bytes32 figures = _addParties(number, proposal, members);

        proposed.annexHash = keccak256(abi.encodePacked(keccak256(proposal.workings), annex));
        // Only the last part varies in length.
        // slither-disable-next-line encode-packed-collision
        proposed.digest = keccak256(
            abi.encodePacked(
                abi.encode(block.chainid, this, number, proposal.round, proposal.replaces, proposal.fromS),
                abi.encode(round.rulesHash, proposed.ordersHash, proposed.scheduleHash, proposed.annexHash, figures),
                accounts
            )
        );
        _dealsOf[proposal.round].push(number);
        emit Proposed(number, proposal.round, proposal.schedule, proposal.workings, annex);
        _leaveTrail(proposal.round);
    }

    /// The last approval binds the deal. It fails, and can be sent again, while any member is short of funds.
    function approve(Manifest calldata manifest) external {
        uint32 number = manifest.deal;
        Deal storage approved = _named(number, Stage.Proposed, manifest.digest, Schedules.hash(manifest.schedule));
        if (approved.replaces == 0) REGISTRY.requireActive(msg.sender);
        (Party storage party, uint256 position) = _callerIn(number);
        if (party.approved) revert AlreadyApproved(number);
        uint256 locked = approved.replaces == 0 ? 0 : _parties[approved.replaces][position].worstDebt;
        VAULT.requireFree(party.operator, Math.saturatingSub(party.worstDebt, locked));

        party.approved = true;
        emit Approved(number, party.operator);
        _leaveTrail(approved.pact.round);
        if (++approved.approvals == approved.pact.memberCount) _bind(number, manifest.schedule);
        else _requireOnTime(approved, _membersOf(approved));
    }

    /// A member ends a proposal for good, whether or not it had approved.
    function decline(uint32 number) external {
        Deal storage declined = _inStage(number, Stage.Proposed);
        (Party storage party, ) = _callerIn(number);
        if (party.unaffected) revert NotAffected(number);
        declined.stage = Stage.Declined;
        party.declined = true;
        emit Declined(number, party.operator);
        _leaveTrail(declined.pact.round);
    }

    /// Books each party's net payment. The vault sees to it that they sum to zero, and that none is above its lock.
    function clear(uint32 number, int256[] calldata nets) external {
        if (msg.sender != REGISTRY.settlement()) revert NotPoolContract(msg.sender);
        Deal storage cleared = _inStage(number, Stage.Binding);
        cleared.stage = Stage.Settled;
        Party[] storage parties = _parties[number];
        uint16[] memory operators = new uint16[](parties.length);
        uint64[] memory locks = new uint64[](parties.length);
        for (uint256 i; i < parties.length; ++i) (operators[i], locks[i]) = (parties[i].operator, parties[i].worstDebt);
        VAULT.clear(number, operators, locks, nets);
        ROUNDS.noteSettled(cleared.pact.round);
    }

    // Reads

    function deal(uint32 number) external view returns (Deal memory record, Party[] memory parties) {
        return (_deals[number], _parties[number]);
    }

    function partiesOf(uint32 number) external view returns (Party[] memory) {
        return _parties[number];
    }

    /// Reverts unless the deal is binding, and has this digest and this schedule. A zero hash asks for any schedule.
    function pactOf(uint32 number, bytes32 digest, bytes32 scheduleHash) external view returns (Pact memory) {
        return _named(number, Stage.Binding, digest, scheduleHash).pact;
    }

    /// Up to `count` of a round's deals, from its `first` (counted from 0).
    function dealsOf(uint32 round, uint256 first, uint256 count) external view returns (uint32[] memory page) {
        uint32[] storage all = _dealsOf[round];
        page = new uint32[](Math.min(count, Math.saturatingSub(all.length, first)));
        for (uint256 i; i < page.length; ++i) page[i] = all[first + i];
    }

    /// Reverts with the reason why this proposal could not bind now, funds aside.
    function requireBindable(Manifest calldata manifest) external view {
        bytes32 scheduleHash = Schedules.hash(manifest.schedule);
        Deal storage proposed = _named(manifest.deal, Stage.Proposed, manifest.digest, scheduleHash);
        _requireEligible(proposed, _membersOf(proposed));
        Booking[] memory bookings = _bookings(proposed, manifest.schedule.flights);
        REGISTRY.requireFree(_request(proposed, manifest.schedule, bookings, proposed.checkedBlock));
    }

    // Proposing

    /// Returns the block in which the check began.
    function _check(
        Proposal calldata proposal,
        Order[] calldata orders,
        address checker,
        bool resume,
        uint256 last
    ) private returns (uint40) {
        uint256 steps = proposal.schedule.flights.length + 1;
        if (!resume && last == type(uint256).max) {
            IPlanChecker(checker).check(proposal, orders, 0, steps);
            return uint40(block.number);
        }
        Progress storage progress = _progress[msg.sender][keccak256(abi.encode(proposal))];
        if (!resume || progress.sinceBlock == 0) (progress.next, progress.sinceBlock) = (0, uint40(block.number));
        if (progress.next < steps) {
            uint256 next = IPlanChecker(checker).check(proposal, orders, progress.next, Math.min(last, steps));
            progress.next = next.toUint16();
        }
        return progress.sinceBlock;
    }

    function _record(
        uint32 number,
        Proposal calldata proposal,
        Round memory round
    ) private returns (Deal storage made) {
        uint16 proposer = REGISTRY.requireActive(msg.sender);
        if (round.rules.planner != 0 && proposer != round.rules.planner) revert NotPlanner(proposal.round, msg.sender);
        Limits.atMost("proposals of one member", ++_proposalCount[proposal.round][proposer], Limits.PROPOSALS);
        Roster members = _rosterOf(proposal);

        made = _deals[number];
        (made.stage, made.proposer, made.proposedBlock) = (Stage.Proposed, proposer, uint40(block.number));
        made.flightCount = uint16(proposal.schedule.flights.length);
        made.scheduleHash = Schedules.hash(proposal.schedule);
        made.pact = Pact({
            round: proposal.round,
            root: number,
            memberCount: uint8(proposal.offers.length),
            parcelsMove: round.rules.terms.transferFee != 0 || round.rules.terms.transferS != 0,
            missFee: round.rules.terms.missFee,
            startsAt: round.rules.startsAt,
            reportBy: round.rules.deadlines.reportBy,
            disputeBy: round.rules.deadlines.disputeBy,
            ruleBy: round.rules.deadlines.ruleBy,
            members: members
        });
        if (proposal.replaces == 0) {
            Limits.within("second of a first plan", proposal.fromS, 0, 0);
            made.bindBy = round.rules.deadlines.approveBy;
            return made;
        }
        Pact storage before = _inStage(proposal.replaces, Stage.Binding).pact;
        if (before.round != proposal.round || Roster.unwrap(before.members) != Roster.unwrap(members)) {
            revert NotSameMembers(proposal.replaces);
        }
        Limits.within("second of a replan", proposal.fromS, 0, round.rules.terms.horizonS);
        (made.replaces, made.fromS, made.pact.root) = (proposal.replaces, proposal.fromS, before.root);
        // Like a first deal, a replan must bind before its flights are due, and leave time to report them.
        uint40 startsAt = before.startsAt;
        made.bindBy = startsAt == 0 ? before.reportBy - uint40(Limits.WINDOW_S) : startsAt + proposal.fromS;
    }

    function _rosterOf(Proposal calldata proposal) private view returns (Roster members) {
        (Offer[] calldata offers, uint16[] calldata visitors) = (proposal.offers, proposal.visitors);
        Limits.within("members of a deal", offers.length, 1, Limits.ROUND_OPERATORS);
        Limits.atMost("parties to a deal", offers.length + visitors.length, Limits.DEAL_PARTIES);
        for (uint256 i; i < offers.length; ++i) {
            if (i > 0 && offers[i].operator <= offers[i - 1].operator) revert MembersOutOfOrder();
            members = members.put(i, offers[i].operator);
        }
        for (uint256 i; i < visitors.length; ++i) {
            if (i > 0 && visitors[i] <= visitors[i - 1]) revert MembersOutOfOrder();
            if (members.find(visitors[i]) != RosterPlaces.SIZE) revert MembersOutOfOrder();
        }
        REGISTRY.accountsOf(visitors, false);
    }

    /// Returns a hash of the parties' figures.
    function _addParties(
        uint32 number,
        Proposal calldata proposal,
        uint16[] memory members
    ) private returns (bytes32 figures) {
        Deal storage made = _deals[number];
        uint256 count = members.length + proposal.visitors.length;
        Stake[] memory stakes =
            Appraisal.stakesIn(proposal.schedule, made.pact.members, members.length, count, made.pact.missFee);
        uint16[] memory orderCounts;
        (made.ordersHash, orderCounts) = ROUNDS.postedBy(proposal.round, members);
        int256 shares;
        uint256 cost;
        for (uint256 i; i < count; ++i) {
            Party memory party;
            if (i < members.length) {
                party = _member(made, i, proposal.offers[i], stakes[i]);
                party.orderCount = orderCounts[i];
                if (party.unaffected) ++made.approvals;
            } else {
                party.operator = proposal.visitors[i - members.length];
                party.borne = stakes[i].borne.toUint64();
            }
            (shares, cost) = (shares + party.share, cost + party.borne);
            figures = keccak256(
                abi.encode(figures, party.operator, party.share, party.standalone, party.borne, party.worstDebt)
            );
            _parties[number].push(party);
        }
        if (shares != int256(cost)) revert SharesDoNotSum(shares, cost);
        if (made.approvals == members.length) revert NothingChanged(made.replaces);
    }

    /// At worst a member's share is not cut at all, or loses what made it negative, and each of its flights costs it
    /// the miss fees or is grounded. A member alone pays no fees, and gets the whole of any cut.
    function _member(
        Deal storage made,
        uint256 position,
        Offer calldata offer,
        Stake memory stake
    ) private view returns (Party memory party) {
        (party.operator, party.share, party.standalone) = (offer.operator, offer.share, offer.standalone);
        if (party.share > int256(uint256(party.standalone))) {
            revert ShareAboveStandalone(party.operator, party.share, party.standalone);
        }
        party.borne = (stake.borne + offer.fees).toUint64();
        party.firstShare = made.replaces == 0 ? party.share : _parties[made.replaces][position].firstShare;
        int256 debt = party.share - int256(uint256(party.borne));
        if (made.pact.memberCount > 1) {
            debt += int256(stake.atRisk) - SignedMath.min(0, SignedMath.min(party.share, party.firstShare));
        }
        party.worstDebt = uint256(SignedMath.max(0, debt)).toUint64();
        party.part = keccak256(abi.encode(stake.part, party.share, party.standalone, party.borne, party.worstDebt));
        party.approved = party.unaffected = made.replaces != 0 && party.part == _parties[made.replaces][position].part;
    }

    // Binding

    function _bind(uint32 number, Schedule calldata schedule) private {
        Deal storage bound = _deals[number];
        (uint16[] memory members, uint32 replaced) = (_membersOf(bound), bound.replaces);
        _requireEligible(bound, members);
        Booking[] memory bookings = _bookings(bound, schedule.flights);
        bound.stage = Stage.Binding;
        if (replaced != 0) (_deals[replaced].stage, _deals[replaced].replacedBy) = (Stage.Replaced, number);
        _drones[number] = _dronesOf(bookings);
        emit Bound(number);

        ROUNDS.bind(bound.pact.round, members, number, replaced != 0);
        REGISTRY.hold(number, _request(bound, schedule, bookings, bound.checkedBlock), _drones[replaced]);
        for (uint256 i; i < members.length; ++i) {
            if (replaced != 0) VAULT.unlock(replaced, members[i], _parties[replaced][i].worstDebt);
            VAULT.lock(number, members[i], _parties[number][i].worstDebt);
        }
    }

    /// A suspended member starts nothing new, but it finishes its day, replans included.
    function _requireEligible(
        Deal storage proposed,
        uint16[] memory members
    ) private view returns (address[] memory accounts) {
        accounts = REGISTRY.accountsOf(members, proposed.replaces == 0);
        _requireOnTime(proposed, members);
    }

    function _requireOnTime(Deal storage proposed, uint16[] memory members) private view {
        if (proposed.replaces == 0) return ROUNDS.requireUnbound(proposed.pact.round, members);
        _inStage(proposed.replaces, Stage.Binding);
        if (block.timestamp > proposed.bindBy) revert ReplanningOver(proposed.replaces, proposed.bindBy);
    }

    /// A timed deal wants each drone for its flying hours. An untimed one may fly at any time until it reports.
    function _bookings(Deal storage made, Flight[] calldata flights) private view returns (Booking[] memory bookings) {
        uint256 count;
        for (uint256 i; i < flights.length; i = Schedules.dutyEnd(flights, i)) ++count;
        bookings = new Booking[](count);
        (uint256 startsAt, uint256 fromS, uint256 first) = (made.pact.startsAt, made.fromS, 0);
        for (uint256 i; i < count; ++i) {
            Route out = flights[first].route;
            first = Schedules.dutyEnd(flights, first);
            (Route back, Booking memory booking) = (flights[first - 1].route, bookings[i]);
            (booking.drone, booking.origin, booking.destination) = (out.drone(), out.origin(), back.destination());
            (booking.started, booking.finished) = (out.departS() < fromS, back.departS() < fromS);
            booking.from = uint40(startsAt == 0 ? block.timestamp : startsAt + out.departS());
            booking.until = uint40(startsAt == 0 ? made.pact.reportBy : startsAt + back.landS());
        }
    }

    /// For a replan, this also requires that it keeps what has been flown.
    function _request(
        Deal storage made,
        Schedule calldata schedule,
        Booking[] memory bookings,
        uint256 sinceBlock
    ) private view returns (Registry.Request memory) {
        if (made.replaces != 0) {
            (uint256 flown, uint256 awaited) = IReports(REGISTRY.settlement()).progressOf(made.pact.root, schedule);
            for (uint256 i; i < bookings.length; ++i) {
                (bookings[i].flown, bookings[i].reported) = ((flown >> i) & 1 != 0, (awaited >> i) & 1 == 0);
            }
        }
        return
            Registry.Request({
                bookings: bookings,
                replaced: made.replaces,
                hosts: _membersOf(made),
                sinceBlock: sinceBlock
            });
    }

    // Look-ups

    function _inStage(uint32 number, Stage stage) private view returns (Deal storage found) {
        found = _deals[number];
        if (found.stage != stage) revert WrongStage(number, found.stage);
    }

    function _named(
        uint32 number,
        Stage stage,
        bytes32 digest,
        bytes32 scheduleHash
    ) private view returns (Deal storage found) {
        found = _inStage(number, stage);
        if (digest != found.digest) revert WrongDigest(number);
        if (scheduleHash != 0 && scheduleHash != found.scheduleHash) revert WrongFlights(number);
    }

    function _callerIn(uint32 number) private view returns (Party storage party, uint256 position) {
        position = _deals[number].pact.members.find(REGISTRY.numberOf(msg.sender));
        if (position == RosterPlaces.SIZE) revert NotInDeal(number, msg.sender);
        party = _parties[number][position];
    }

    function _membersOf(Deal storage found) private view returns (uint16[] memory members) {
        Roster roster = found.pact.members;
        members = new uint16[](found.pact.memberCount);
        for (uint256 i; i < members.length; ++i) members[i] = roster.operatorAt(i);
    }

    function _dronesOf(Booking[] memory bookings) private pure returns (uint32[] memory drones) {
        drones = new uint32[](bookings.length);
        for (uint256 i; i < drones.length; ++i) drones[i] = bookings[i].drone;
    }
}
