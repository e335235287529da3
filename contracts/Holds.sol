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

    mapping(uint32 drone => Diary) private _diaries;

    event DroneMoved(uint32 indexed drone, uint24 depot);

    error DroneHeld(uint32 drone, uint32 deal);
    error DroneFullyBooked(uint32 drone);
    error WrongOrigin(uint32 drone, uint24 origin, uint24 depot);
    error DroneAwaited(uint32 drone, uint32 deal, uint24 depot);

    /// The caller has called `_requireFit`, unless the booking is covered. That one can only shorten a hold.
    function _hold(uint32 deal, Booking memory booking, uint256 turnaroundS, uint32 replaced) internal {
        Diary storage diary = _diaries[booking.drone];
        uint256 slot = _slotOf(diary, replaced);
        (uint40 from, uint256 until) = (booking.from, _until(booking, turnaroundS));
        if (_isCovered(booking, turnaroundS, replaced)) {
            if (slot == SLOTS) return;
            from = diary.holds[slot].from;
        } else if (slot != SLOTS) {
            diary.overtaken &= ~uint8(1 << slot);
        } else {
            slot = _vacancy(diary);
            // A hold that has ended and is still unreported gives way, and is taken to have gone as planned.
            if (_isSet(diary.used, slot)) _free(booking.drone, slot, diary.holds[slot].destination);
            diary.used |= uint8(1 << slot);
        }
        diary.holds[slot] = Hold({
            deal: deal,
            from: from,
            until: uint40(until),
            origin: booking.origin,
            destination: booking.destination
        });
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

    /// Whether a replan asks nothing new of the drone, which may then be out of service or end up anywhere.
    function _isCovered(Booking memory booking, uint256 turnaroundS, uint32 replaced) internal view returns (bool) {
        if (replaced == 0) return false;
        uint256 slot = _slotOf(_diaries[booking.drone], replaced);
        if (slot == SLOTS) return booking.reported;
        Hold storage old = _diaries[booking.drone].holds[slot];
        if (!booking.finished || booking.origin != old.origin) return false;
        return old.from <= booking.from && _until(booking, turnaroundS) <= old.until;
    }

    function _requireFit(Booking memory booking, uint256 turnaroundS, uint32 replaced) internal view {
        Diary storage diary = _diaries[booking.drone];
        (uint256 used, uint24 depot) = (diary.used, diary.depot);
        uint256 until = _until(booking, turnaroundS);
        uint256 latest;
        bool hasLeft = booking.flown;
        Hold memory next;
        for (uint256 slot; used >> slot != 0; ++slot) {
            if (!_isSet(used, slot)) continue;
            Hold storage held = diary.holds[slot];
            if (held.deal == replaced) {
                hasLeft = hasLeft || (booking.started && booking.origin == held.origin);
                continue;
            }
            if (held.from < until && booking.from < held.until) revert DroneHeld(booking.drone, held.deal);
            if (held.from > booking.from) {
                if (next.deal == 0 || held.from < next.from) next = held;
            } else if (held.from > latest && !_isSet(diary.overtaken, slot)) {
                (latest, depot) = (held.from, held.destination);
            }
        }
        if (!hasLeft && booking.origin != depot) revert WrongOrigin(booking.drone, booking.origin, depot);
        if (next.deal != 0 && next.origin != booking.destination) {
            revert DroneAwaited(booking.drone, next.deal, next.origin);
        }
        if (_vacancy(diary) == SLOTS && _slotOf(diary, replaced) == SLOTS) revert DroneFullyBooked(booking.drone);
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

    /// An empty slot, or else that of the hold which ended first, or else `SLOTS`.
    function _vacancy(Diary storage diary) private view returns (uint256 found) {
        for (uint256 slot; slot < SLOTS; ++slot) if (!_isSet(diary.used, slot)) return slot;
        found = SLOTS;
        uint256 ended = block.timestamp;
        for (uint256 slot; slot < SLOTS; ++slot) {
            if (diary.holds[slot].until <= ended) (found, ended) = (slot, diary.holds[slot].until);
        }
    }

    function _until(Booking memory booking, uint256 turnaroundS) private pure returns (uint256) {
        return Math.max(booking.until + turnaroundS, booking.from + 1);
    }

    function _isSet(uint256 bits, uint256 slot) private pure returns (bool) {
        return (bits >> slot) & 1 != 0;
    }
}
