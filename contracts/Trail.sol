// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Links the transactions of each round, newest first, so that a reader finds them without scanning the chain.
abstract contract Trail {
    mapping(uint32 round => uint256) public lastBlockOf;

    event Acted(uint32 indexed round, uint256 previousBlock, address account, bytes4 selector);

    function _leaveTrail(uint32 round) internal {
        emit Acted(round, lastBlockOf[round], msg.sender, msg.sig);
        lastBlockOf[round] = block.number;
    }
}
