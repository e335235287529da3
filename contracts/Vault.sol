// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {Limits} from "./libraries/Limits.sol";
import {Registry} from "./Registry.sol";

/// Holds the members' tokens. There is no admin here: a balance falls only when its owner withdraws, or by a
/// settlement, and then by no more than was locked when the deal bound.
///
/// Settling moves no token, so neither a paused token nor a blocked address can hold up a deal.
/// The token must not rebase.
contract Vault is ReentrancyGuard {
    using SafeERC20 for IERC20;

    struct Account {
        uint88 balance;
        /// The part of the balance that binding deals may still take.
        uint88 locked;
        uint40 lineCount;
        /// The number of lines just after its latest deposit or withdrawal.
        uint40 linesAtTransfer;
    }

    /// A line of a statement.
    struct Line {
        uint48 time;
        /// Zero for a deposit or a withdrawal.
        uint32 deal;
        int88 amount;
        uint88 balance;
    }

    /// Keeps the sum of all balances inside a `Line`, so that crediting one can never fail.
    uint256 private constant CAPACITY = 2 ** 87 - 1;

    IERC20 public immutable TOKEN;
    Registry public immutable REGISTRY;
    address public immutable DEALS;

    uint256 public totalBalance;
    mapping(uint16 member => Account) public accounts;
    mapping(uint16 member => mapping(uint256 index => Line)) private _lines;

    event Deposited(uint16 indexed member, uint256 amount);
    event Withdrawn(uint16 indexed member, uint256 amount);
    event Locked(uint16 indexed member, uint32 indexed deal, uint256 amount);
    event Unlocked(uint16 indexed member, uint32 indexed deal, uint256 amount);
    event Cleared(uint16 indexed member, uint32 indexed deal, int256 net);

    error NotPoolContract(address account);
    error ShortOfFunds(uint16 member, uint256 needed, uint256 free);
    error StatementMoved(uint256 expected, uint256 lineCount);
    error DebtAboveLock(uint16 member);
    error NotZeroSum(int256 sum);

    modifier onlyDeals() {
        if (msg.sender != DEALS) revert NotPoolContract(msg.sender);
        _;
    }

    constructor(Registry registry, IERC20 token) {
        (REGISTRY, TOKEN, DEALS) = (registry, token, msg.sender);
    }

    /// Credits what arrives, which is less than `amount` where the token takes a fee.
    /// @param line The number of lines that the caller saw in its statement. A deposit or withdrawal since then
    /// voids the request, so one sent twice moves money once. A settlement does not, so nobody else can void it.
    function deposit(uint256 amount, uint256 line) external nonReentrant {
        uint16 member = _caller(line);
        uint256 before = TOKEN.balanceOf(address(this));
        TOKEN.safeTransferFrom(msg.sender, address(this), amount);
        uint256 received = TOKEN.balanceOf(address(this)) - before;
        Limits.within("deposit", received, 1, CAPACITY - totalBalance);

        totalBalance += received;
        _book(member, 0, int256(received));
        emit Deposited(member, received);
    }

    /// @param line As for `deposit`.
    function withdraw(uint256 amount, uint256 line) external nonReentrant {
        uint16 member = _caller(line);
        Limits.within("withdrawal", amount, 1, CAPACITY);
        requireFree(member, amount);

        totalBalance -= amount;
        _book(member, 0, -int256(amount));
        emit Withdrawn(member, amount);
        TOKEN.safeTransfer(msg.sender, amount);
    }

    function lock(uint32 deal, uint16 member, uint64 amount) external onlyDeals {
        requireFree(member, amount);
        accounts[member].locked += amount;
        emit Locked(member, deal, amount);
    }

    /// For a deal that a replan replaces.
    function unlock(uint32 deal, uint16 member, uint64 amount) external onlyDeals {
        accounts[member].locked -= amount;
        emit Unlocked(member, deal, amount);
    }

    /// Frees what a deal locked, and books its net payments.
    function clear(
        uint32 deal,
        uint16[] calldata members,
        uint64[] calldata locks,
        int256[] calldata nets
    ) external onlyDeals {
        int256 sum;
        for (uint256 i; i < members.length; ++i) {
            if (-nets[i] > int256(uint256(locks[i]))) revert DebtAboveLock(members[i]);
            sum += nets[i];
            accounts[members[i]].locked -= locks[i];
            _book(members[i], deal, nets[i]);
            emit Cleared(members[i], deal, nets[i]);
        }
        if (sum != 0) revert NotZeroSum(sum);
    }

    /// Up to `count` lines of a member's statement, from line `first`.
    function statement(uint16 member, uint256 first, uint256 count) external view returns (Line[] memory lines) {
        lines = new Line[](Math.min(count, Math.saturatingSub(accounts[member].lineCount, first)));
        for (uint256 i; i < lines.length; ++i) lines[i] = _lines[member][first + i];
    }

    function requireFree(uint16 member, uint256 amount) public view {
        uint256 free = accounts[member].balance - accounts[member].locked;
        if (amount > free) revert ShortOfFunds(member, amount, free);
    }

    function _book(uint16 member, uint32 deal, int256 amount) private {
        Account storage account = accounts[member];
        uint88 balance = SafeCast.toUint88(SafeCast.toUint256(int256(uint256(account.balance)) + amount));
        account.balance = balance;
        if (deal == 0) account.linesAtTransfer = account.lineCount + 1;
        _lines[member][account.lineCount++] =
            Line({time: uint48(block.timestamp), deal: deal, amount: SafeCast.toInt88(amount), balance: balance});
    }

    function _caller(uint256 line) private view returns (uint16 member) {
        member = REGISTRY.requireMember(msg.sender);
        Account storage account = accounts[member];
        if (line < account.linesAtTransfer || line > account.lineCount) revert StatementMoved(line, account.lineCount);
    }
}
