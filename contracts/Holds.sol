// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// A deal's claim on a drone, from the chain time `from` until just before `until`.
struct Hold {
    uint32 deal;
    uint40 from;
    uint40 until;
    uint24 origin;
    /// A read gives zero once the drone's place is known from something later than this hold.
    uint24 destination;
}

/// What a deal asks of a drone. `until` is its last landing.
struct Booking {
    uint32 drone;
    uint40 from;
    uint40 until;
    uint24 origin;
    uint24 destination;
    /// In a replan: whether the first of its flights is due before the replan takes over, and whether all are.
    /// That is the proposer's word, so it counts only within the hold that the deal has.
    bool started;
    bool finished;
    /// In a replan: whether any of its flights has been reported flown, and whether all have a report.
    bool flown;
    bool reported;
}

/// Where each drone stands, and the hours for which deals hold it. No two holds on a drone overlap, and when a hold
/// is made it starts where the one before it ends, and ends where the one after it starts.
abstract contract Holds {
    uint256 private constant SLOTS = 4;

    struct Diary {
        uint24 depot;
        /// A bit for each slot in use, and for each whose hold no longer tells where the drone is.
        uint8 used;
        uint8 overtaken;
        Hold[SLOTS] holds;
    }

    /// What a drone's holds mean for a booking. A slot of `SLOTS` is none.
    struct Outlook {
        /// The slots of the replaced deal's hold, and of the hold that ended first.
        uint256 own;
        uint256 ended;
        /// A deal whose hours overlap, where the drone will be beforehand, and the hold that comes next.
        uint32 rival;
        uint24 depot;
        Hold next;
    }

    mapping(uint32 drone => Diary) private _diaries;

    event DroneMoved(uint32 indexed drone, uint24 depot);

    error DroneHeld(uint32 drone, uint32 deal);
    error DroneFullyBooked(uint32 drone);
    error WrongOrigin(uint32 drone, uint24 origin, uint24 depot);
    error DroneAwaited(uint32 drone, uint32 deal, uint24 depot);

    /// Puts a claim in the slot that `_fit` found for it.
    function _hold(uint32 drone, uint256 slot, Hold memory claim, uint32 replaced) internal {
        if (slot == SLOTS) return;
        Diary storage diary = _diaries[drone];
        // A hold that has ended and is still unreported gives way, and is taken to have gone as planned.
        if (_isSet(diary.used, slot) && diary.holds[slot].deal != replaced) {
            _free(drone, slot, diary.holds[slot].destination);
        }
        diary.used |= uint8(1 << slot);
        if (claim.until > block.timestamp) diary.overtaken &= ~uint8(1 << slot);
        diary.holds[slot] = claim;
    }

    /// Ends the deal's hold, if it still has one. `depot` is where that leaves the drone, or zero if it never flew.
    function _release(uint32 drone, uint32 deal, uint24 depot) internal {
        uint256 slot = _slotOf(_diaries[drone], deal);
        if (slot != SLOTS) _free(drone, slot, depot);
    }

    /// The drone stands there now, whatever the holds that have ended say.
    function _move(uint32 drone, uint24 depot) internal {
        _place(drone, depot, block.timestamp);
    }

    /// The hold that a booking needs, and its slot. It is `covered` if it is a replan's and asks nothing new of the
    /// drone, which may then be out of service or end up anywhere.
    function _fit(
        Booking memory booking,
        uint256 turnaroundS,
        uint32 replaced
    ) internal view returns (uint256 slot, Hold memory claim, bool covered) {
        (claim.from, claim.origin, claim.destination) = (booking.from, booking.origin, booking.destination);
        claim.until = uint40(Math.max(booking.until + turnaroundS, booking.from + 1));
        Diary storage diary = _diaries[booking.drone];
        Outlook memory outlook = _outlook(diary, claim, replaced);
        bool hasLeft = booking.flown;
        slot = outlook.own;
        if (slot != SLOTS) {
            Hold memory old = diary.holds[slot];
            if (booking.started && old.origin == claim.origin) {
                if (booking.finished && old.from <= claim.from && claim.until <= old.until) return (slot, claim, true);
                hasLeft = true;
            }
        } else if (booking.reported) {
            return (SLOTS, claim, true);
        } else {
            uint256 used = diary.used;
            for (slot = 0; _isSet(used, slot); ) ++slot;
            if (slot == SLOTS) slot = outlook.ended;
        }
        if (outlook.rival != 0) revert DroneHeld(booking.drone, outlook.rival);
        if (!hasLeft && claim.origin != outlook.depot) revert WrongOrigin(booking.drone, claim.origin, outlook.depot);
        if (outlook.next.deal != 0 && outlook.next.origin != claim.destination) {
            revert DroneAwaited(booking.drone, outlook.next.deal, outlook.next.origin);
        }
        if (slot == SLOTS) revert DroneFullyBooked(booking.drone);
    }

    /// A deal that holds the drone at some time from now to `until`, or zero.
    function _heldBy(uint32 drone, uint256 until) internal view returns (uint32) {
        Diary storage diary = _diaries[drone];
        for (uint256 slot; diary.used >> slot != 0; ++slot) {
            Hold storage held = diary.holds[slot];
            if (_isSet(diary.used, slot) && held.from <= until && block.timestamp < held.until) return held.deal;
        }
        return 0;
    }

    /// Whether the drone stands at a depot of the operator's, or a deal is to leave it at one.
    function _visits(uint32 drone, uint16 operator) internal view returns (bool) {
        Hold[] memory holds = _holdsOf(drone);
        for (uint256 i; i < holds.length; ++i) if (holds[i].destination >> 8 == operator) return true;
        return _depotOf(drone) >> 8 == operator;
    }

    function _depotOf(uint32 drone) internal view returns (uint24) {
        return _diaries[drone].depot;
    }

    /// In no fixed order.
    function _holdsOf(uint32 drone) internal view returns (Hold[] memory holds) {
        Diary storage diary = _diaries[drone];
        (uint256 used, uint256 count) = (diary.used, 0);
        for (uint256 bits = used; bits != 0; bits >>= 1) count += bits & 1;
        holds = new Hold[](count);
        for (uint256 slot; count != 0; ++slot) {
            if (!_isSet(used, slot)) continue;
            holds[--count] = diary.holds[slot];
            if (_isSet(diary.overtaken, slot)) holds[count].destination = 0;
        }
    }

    function _free(uint32 drone, uint256 slot, uint24 depot) private {
        Diary storage diary = _diaries[drone];
        diary.used &= ~uint8(1 << slot);
        if (depot != 0 && !_isSet(diary.overtaken, slot)) _place(drone, depot, diary.holds[slot].from);
        diary.overtaken &= diary.used;
    }

    /// Reports may come in any order, so those of holds that were over by `time` must not move the drone back.
    function _place(uint32 drone, uint24 depot, uint256 time) private {
        Diary storage diary = _diaries[drone];
        uint256 used = diary.used;
        for (uint256 slot; used >> slot != 0; ++slot) {
            if (_isSet(used, slot) && diary.holds[slot].until <= time) diary.overtaken |= uint8(1 << slot);
        }
        if (diary.depot == depot) return;
        diary.depot = depot;
        emit DroneMoved(drone, depot);
    }

    function _slotOf(Diary storage diary, uint32 deal) private view returns (uint256 slot) {
        for (uint256 used = diary.used; used >> slot != 0; ++slot) {
            if (_isSet(used, slot) && diary.holds[slot].deal == deal) return slot;
        }
        return SLOTS;
    }

    function _outlook(
        Diary storage diary,
        Hold memory claim,
        uint32 replaced
    ) private view returns (Outlook memory seen) {
        (seen.own, seen.ended, seen.depot) = (SLOTS, SLOTS, diary.depot);
        (uint256 used, uint256 overtaken) = (diary.used, diary.overtaken);
        (uint256 latest, uint256 firstEnd) = (0, block.timestamp);
        for (uint256 slot; used >> slot != 0; ++slot) {
            if (!_isSet(used, slot)) continue;
            Hold storage held = diary.holds[slot];
            (uint32 deal, uint256 from, uint256 until) = (held.deal, held.from, held.until);
            if (deal == replaced) {
                seen.own = slot;
                continue;
            }
            if (until <= firstEnd) (seen.ended, firstEnd) = (slot, until);
            if (from >= claim.until) {
                if (seen.next.deal == 0 || from < seen.next.from) seen.next = held;
            } else if (until > claim.from) {
                seen.rival = deal;
            } else if (from > latest && !_isSet(overtaken, slot)) {
                (latest, seen.depot) = (from, held.destination);
            }
        }
    }

    function _isSet(uint256 bits, uint256 slot) private pure returns (bool) {
        return (bits >> slot) & 1 != 0;
    }
}
