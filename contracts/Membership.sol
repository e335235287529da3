// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Limits} from "./libraries/Limits.sol";

enum Role {
    None,
    Operator,
    /// May open rounds and propose deals. Owns nothing, and is never a party to a deal.
    Coordinator
}

struct Member {
    address account;
    Role role;
    bool suspended;
    string name;
}

/// Who belongs to the pool. Members are numbered from 1, and a number keeps its account and name for ever,
/// so the admin (`owner`) cannot hand anybody's balance or drones to another key.
///
/// A suspended member starts nothing new. It still reports, disputes, settles and withdraws.
abstract contract Membership is Ownable2Step {
    uint16 public memberCount;
    /// Zero for a stranger.
    mapping(address account => uint16) public numberOf;
    /// An X25519 public key, to which sealed data is encrypted. Zero until the account has published one.
    mapping(address account => bytes32) public keyOf;
    mapping(uint16 number => Member) private _members;
    mapping(string name => bool) private _nameTaken;

    event Admitted(uint16 indexed member, address account, Role role, string name);
    event SuspensionSet(uint16 indexed member, bool suspended);
    event KeyPublished(address indexed account, bytes32 key);

    error AlreadyMember(address account);
    error NameTaken(string name);
    error NotMember(address account);
    error NotOperator(address account);
    error NotCoordinator(uint16 member);
    error Suspended(address account);
    error KeyFixed();
    error AdminNeeded();

    function admit(address account, Role role, string calldata name) external onlyOwner {
        Limits.isId(name);
        Limits.within("role", uint256(role), uint256(Role.Operator), uint256(Role.Coordinator));
        if (numberOf[account] != 0) revert AlreadyMember(account);
        if (_nameTaken[name]) revert NameTaken(name);

        uint16 number = ++memberCount;
        numberOf[account] = number;
        _nameTaken[name] = true;
        _members[number] = Member({account: account, role: role, suspended: false, name: name});
        emit Admitted(number, account, role, name);
    }

    function setSuspended(address account, bool suspended) external onlyOwner {
        uint16 number = requireMember(account);
        _members[number].suspended = suspended;
        emit SuspensionSet(number, suspended);
    }

    /// Once, so that what was sealed to an account stays readable with the key that the ledger shows.
    function publishKey(bytes32 key) external {
        if (keyOf[msg.sender] != 0) revert KeyFixed();
        keyOf[msg.sender] = key;
        emit KeyPublished(msg.sender, key);
    }

    /// Up to `count` members, from number `first`.
    function members(uint16 first, uint16 count) external view returns (Member[] memory page) {
        uint256 left = first > memberCount ? 0 : uint256(memberCount) + 1 - first;
        page = new Member[](left < count ? left : count);
        for (uint256 i; i < page.length; ++i) page[i] = _members[SafeCast.toUint16(first + i)];
    }

    /// Reverts unless all are operators, and with `active`, unless none is suspended.
    function accountsOf(uint16[] calldata numbers, bool active) external view returns (address[] memory accounts) {
        accounts = new address[](numbers.length);
        for (uint256 i; i < numbers.length; ++i) {
            Member storage member = _members[numbers[i]];
            accounts[i] = member.account;
            if (active && member.suspended) revert Suspended(member.account);
            if (member.role != Role.Operator) revert NotOperator(member.account);
        }
    }

    function requireCoordinator(uint16 number) external view {
        if (_members[number].role != Role.Coordinator) revert NotCoordinator(number);
        requireActive(_members[number].account);
    }

    /// A pool without an admin could never admit a member or rule on a dispute again.
    function renounceOwnership() public pure override {
        revert AdminNeeded();
    }

    function requireMember(address account) public view returns (uint16 number) {
        number = numberOf[account];
        if (number == 0) revert NotMember(account);
    }

    function requireActive(address account) public view returns (uint16 number) {
        number = requireMember(account);
        if (_members[number].suspended) revert Suspended(account);
    }

    function requireActiveOperator(address account) public view returns (uint16 number) {
        number = requireActive(account);
        if (_members[number].role != Role.Operator) revert NotOperator(account);
    }
}
