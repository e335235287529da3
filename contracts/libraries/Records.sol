// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {Outcome} from "../BatteryLedger.sol";

/// What a dispatcher says of a parcel.
enum Claim {
    /// Delivered if its flight was flown or broke down, and otherwise missed.
    AsFlight,
    Missed,
    NotReceived
}

enum Dispute {
    None,
    Open,
    /// Ruled missed.
    Upheld,
    /// The report stands.
    Dismissed
}

/// Reports, receipts and cancellations, in words that a client reads directly.
///
/// A flight's record starts at its id. From the lowest bit, and running on into the next words, it holds
///
///   2 outcome | 1 early | 5 zeros | 24 airborne (s) | 32 spare drone | for each stop: 2 `Claim`, 2 `Dispute`
///
/// A report is early if it says that a flight has flown before that flight is due.
///
/// A set of parcels is a bitmap that starts at the hash of the root deal and of a member's position: those that the
/// member has received. In place of a position, `CANCELLED` gives those that their owners have called off.
struct Records {
    mapping(uint256 key => uint256) words;
}

using RecordFields for Records global;

library RecordFields {
    uint256 internal constant CANCELLED = 16;
    /// The stops whose four bits share a word with the outcome.
    uint256 internal constant FIRST_STOPS = 48;

    // The division is exact, and sets the lowest of every four bits.
    // slither-disable-next-line divide-before-multiply
    uint256 private constant CLAIM_BITS = (type(uint256).max / 15) * 3;

    function setReport(
        Records storage self,
        uint256 id,
        Outcome outcome,
        bool early,
        uint256 airborneS,
        uint256 spare
    ) internal {
        self.words[id] = uint256(outcome) | (early ? 4 : 0) | (airborneS << 8) | (spare << 32);
    }

    function setStop(Records storage self, uint256 id, uint256 stop, Claim claim, Dispute dispute) internal {
        (uint256 key, uint256 shift) = _locate(id, stop);
        self.words[key] = (self.words[key] & ~(15 << shift)) | ((uint256(claim) | (uint256(dispute) << 2)) << shift);
    }

    function add(Records storage self, uint32 root, uint256 set, uint256 parcel) internal {
        self.words[_bucket(root, set, parcel)] |= 1 << (parcel & 255);
    }

    function has(Records storage self, uint32 root, uint256 set, uint256 parcel) internal view returns (bool) {
        return (self.words[_bucket(root, set, parcel)] >> (parcel & 255)) & 1 != 0;
    }

    /// `plain` says that its first stops have no claim and no dispute.
    function reportOf(Records storage self, uint256 id) internal view returns (Outcome, bool spare, bool plain) {
        uint256 word = self.words[id];
        return (Outcome(word & 3), uint32(word >> 32) != 0, word >> 64 == 0);
    }

    function isEarly(Records storage self, uint256 id) internal view returns (bool) {
        return self.words[id] & 4 != 0;
    }

    function stopOf(Records storage self, uint256 id, uint256 stop) internal view returns (Claim, Dispute) {
        (uint256 key, uint256 shift) = _locate(id, stop);
        uint256 bits = self.words[key] >> shift;
        return (Claim(bits & 3), Dispute((bits >> 2) & 3));
    }

    /// Extends a hash by what the dispatcher said of a flight: its outcome and its claims.
    function hashAfter(Records storage self, uint256 id, uint256 stops, bytes32 hash) internal view returns (bytes32) {
        (uint256 last, ) = _locate(id, stops);
        unchecked {
            for (uint256 key = id; key <= last; ++key) {
                hash = Hashes.efficientKeccak256(hash, bytes32(self.words[key] & CLAIM_BITS));
            }
        }
        return hash;
    }

    function _locate(uint256 id, uint256 stop) private pure returns (uint256 key, uint256 shift) {
        unchecked {
            return (id + ((stop + 16) >> 6), ((stop + 16) & 63) << 2);
        }
    }

    function _bucket(uint32 root, uint256 set, uint256 parcel) private pure returns (uint256) {
        unchecked {
            return uint256(Hashes.efficientKeccak256(bytes32(uint256(root)), bytes32(set))) + (parcel >> 8);
        }
    }
}
