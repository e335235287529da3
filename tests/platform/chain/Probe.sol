// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice Exercises each thing that the chain client must carry: structs, events, errors and time.
contract Probe {
    struct Note {
        address from;
        string text;
        int32[] marks;
    }

    uint256 public total;
    Note[] private _notes;

    event Added(address indexed by, uint256 indexed amount, uint256 total);

    error TooMuch(uint256 amount, address by);

    constructor(uint256 start) {
        total = start;
    }

    function add(uint256 amount) external {
        if (amount > 1000) revert TooMuch(amount, msg.sender);
        total += amount;
        emit Added(msg.sender, amount, total);
    }

    function write(Note calldata note) external {
        _notes.push(note);
    }

    function notes() external view returns (Note[] memory all, uint256 count) {
        return (_notes, _notes.length);
    }

    function time() external view returns (uint256) {
        return block.timestamp;
    }

    function divide(uint256 a, uint256 b) external pure returns (uint256) {
        require(a != 0, "nothing to divide");
        return a / b;
    }

    function spin(uint256 turns) external {
        uint256 x = total;
        for (uint256 i; i < turns; ++i) x = (x * 31 + i) % 1_000_003;
        total = x;
    }
}
