"""A sentence for each error that the contracts raise."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, get_args

from droneplan.model.units import money_text
from dronepool.chain import Reverted
from dronepool.errors import DronepoolError, RefusedError
from dronepool.ledger.fleet_view import FleetView
from dronepool.ledger.records import Phase, Stage

SENTENCES = {
    "OutOfRange": "The {what} must be from {low:,} to {high:,}, not {value:,}.",
    "TooMany": "That would make {count:,} {what}, and the limit is {limit:,}.",
    "TooFarFromOrigin": "The place ({x} m, {y} m) is more than {limit:,} m from the pool's origin.",
    # Members
    "OwnableUnauthorizedAccount": "Only the pool's admin may do that, and {account} is not the admin.",
    "NotAdmin": "Only the pool's admin may do that, and {account} is not the admin.",
    "AlreadyMember": "That address is already a member's: {account}.",
    "NameTaken": "Another member already has the name {name}.",
    "NotMember": "This is not a member of the pool: {account}. Only the admin can admit it.",
    "NotOperator": "Only an operator may do that, and {account} is a coordinator.",
    "Suspended": "{account} is suspended, and can start nothing new.",
    "SettlementAlreadySet": "The pool's settlement contract is fixed.",
    "NotSettlement": "Only the settlement contract may do that, not {account}.",
    "NotPoolContract": "Only the pool's own contracts may do that, not {account}.",
    "NotCoordinator": "A round can be sealed only to a coordinator, and {member} is not one.",
    "KeyFixed": "This account has published its key for sealed rounds already, and that never changes.",
    "AdminNeeded": "A pool cannot be left without an admin. Hand the role to another key instead.",
    # Fleets
    "OriginFixed": "The pool's origin is fixed already.",
    "NoSuchDepot": "{operator} has no depot with the index {index}.",
    "NotDroneOwner": "Drone {drone} does not belong to {account}.",
    "DroneHeld": "Drone {drone} is held by deal {deal}.",
    "DroneFullyBooked": "Drone {drone} is held by four deals that lie ahead, which is the limit.",
    "DroneAwaited": "Drone {drone} must end the day at {depot}, where deal {deal} takes it over.",
    "NotSpare": "Drone {drone} does not belong to {operator}, so it cannot be that dispatcher's spare.",
    "DroneOutOfService": "Drone {drone} is retired or broken down.",
    "DroneElsewhere": "Drone {drone} stands at another operator's depot.",
    "DroneChanged": (
        "Drone {drone} has changed since the plan was checked, so the deal must be proposed again."
    ),
    "DepotMoved": "{operator} has moved a depot since the plan was checked, so it must be proposed again.",
    # Rounds
    "CheckerNotAllowed": "The admin has not allowed the plan checker {checker}.",
    "BadDeadlines": (
        "The deadlines must lie ahead and in order, leave the whole horizon for flying and 10 minutes each "
        "for reports, disputes and rulings, and end within 30 days. Agreeing must end by the start."
    ),
    "WrongPhase": "Round {round} is {phase}, so that cannot be done.",
    "JoiningOver": "The time to join round {round} ended at {deadline}.",
    "ApprovingOver": "The time to agree on a deal in round {round} ended at {deadline}.",
    "NotInvited": "{operator} is not among the guests of round {round}.",
    "NoDepots": "{operator} has no depot. Register a fleet first.",
    "NotInRound": "{operator} has not joined round {round}.",
    "OrdersOutOfStep": "These orders start at position {first}, but {posted} have been posted.",
    "OrdersIncomplete": "{operator} did not post all of its orders for round {round}.",
    "CannotCloseYet": "Until {deadline}, only its opener or the admin may close round {round}.",
    "CannotCancelYet": (
        "Until {deadline}, only the admin may cancel round {round}, or its opener while it is open."
    ),
    "DealsLive": "Round {round} has a binding deal, so it ends when that is settled.",
    "AlreadyBound": "{operator} is already bound by deal {deal} in round {round}.",
    "DroneNotInRound": "Nobody brought drone {drone} to this round.",
    # Plans
    "WrongOrders": "The orders sent with the plan are not those that the deal's members posted.",
    "MalformedPlan": "The plan's bytes are not in the checker's format.",
    "UnknownDrone": "The plan flies a drone that does not stand at a depot of the deal's members: {drone}.",
    "UnknownDepot": "The plan names a depot that none of the deal's members has.",
    "UnknownOrder": "The plan names an order that none of the deal's members has.",
    "OrderMissing": "Order {order} is neither flown nor outsourced.",
    "OrderRepeated": "Order {order} is delivered more than once.",
    "OverPayload": "Drone {drone} carries {loadG} g, over its payload of {payloadG} g.",
    "TooManyOrdersOnFlight": "Drone {drone} carries {count} orders on one flight; the terms allow {limit}.",
    "OverEndurance": "Drone {drone} is airborne for {airborneS} s, past its endurance of {enduranceS} s.",
    "WindowMissed": (
        "Drone {drone} reaches order {order} at {arriveS} s, after its window ends at {latestS} s."
    ),
    "OutsideHorizon": "Drone {drone} is in flight at {timeS} s, outside the horizon of 0 to {horizonS} s.",
    "PrivateOrder": "Drone {drone} takes the private order {order} from another operator's depot.",
    "PrivateDrone": "Drone {drone} lands away from where it took off, but it is private.",
    "WrongOrigin": "Drone {drone} leaves {origin}, but it is at {depot}.",
    "TurnaroundTooShort": "Drone {drone} leaves at {departS} s, before its turnaround ends at {readyS} s.",
    "TooManyFlights": "Drone {drone} flies {count} times; the terms allow {limit}.",
    "OverDailyRange": "Drone {drone} flies {metres} m, past its daily range of {rangeM} m.",
    "BatteryWornOut": "Drone {drone} needs {wear:,} billionths of its battery's life, and has {lifeLeft:,}.",
    "Unbalanced": "Depot {depot} ends with more drones of one model than it began with.",
    "LegTooShort": "Drone {drone} has a leg of {metres} m, which is shorter than the straight line.",
    "ImpossibleFlight": "The metres, times and drain stated for a flight of drone {drone} do not agree.",
    "IntoReserve": "Drone {drone} drains {drainS} s of its battery, and its reserve leaves it {usableS} s.",
    "WaitsTooLong": "Drone {drone} waits {waitedS} s at customers on one flight, and may wait {limit} s.",
    "NotReleased": "Drone {drone} leaves at {departS} s, before order {order} is ready there at {readyS} s.",
    "DepotShut": "Drone {drone} leaves or reaches {depot} at {timeS} s, outside that depot's hours.",
    "DroneUnavailable": "Drone {drone} is in flight at {timeS} s, outside its available hours.",
    "NotHome": "Drone {drone} must end the day at {depot}, where it began.",
    "FlightMisstated": "A flight of drone {drone} states its {what} as {stated:,}, but it is {found:,}.",
    "FeesMisstated": (
        "The carrier and transfer fees of {operator} are stated as {stated:,} millionths, but are {found:,}."
    ),
    # Deals
    "NotPlanner": "Round {round} is sealed, so only its planner may propose, and not {account}.",
    "NotSameMembers": "A replan must be for the round and the members of deal {deal}.",
    "FlownFlightChanged": "The replan changes a flight that has been reported flown.",
    "NothingChanged": "The replan changes nothing for any member of deal {deal}.",
    "ReplanningOver": "This replan of deal {deal} had to bind by {deadline}, so the standing plan stays.",
    "NotAffected": "Deal {deal} changes nothing for this operator, so it cannot decline it.",
    "MembersOutOfOrder": "A deal must list each member once, by rising number.",
    "ShareAboveStandalone": (
        "The share of {operator}, {share}, is above its stand-alone cost of {standalone}."
    ),
    "SharesDoNotSum": "The shares sum to {sum}, but the plan costs {cost}.",
    "BadVerdict": "The round's plan checker gave a verdict that does not hold together.",
    "WrongStage": "Deal {deal} is {stage}, so that cannot be done.",
    "NotInDeal": "Deal {deal} does not have {account} as a member.",
    "WrongDigest": "Deal {deal} is not the one that was verified. Verify it again.",
    "AlreadyApproved": "This operator has already approved deal {deal}.",
    # Settling
    "ReportingOver": "The time to report on deal {deal} ended at {deadline}.",
    "DisputingOver": "The time to dispute deal {deal} ended at {deadline}.",
    "RulingOver": "The time to rule on deal {deal} ended at {deadline}, so the reports stand.",
    "WrongFlights": "Those are not the flights of deal {deal}.",
    "NotDispatcher": (
        "Flight {flight} of the deal leaves another operator's depot, so that operator reports it."
    ),
    "AlreadyReported": "Flight {flight} of the deal has been reported, and a report is final.",
    "BadReport": (
        "The report of flight {flight} of the deal is impossible: a grounded flight has no airborne time and "
        "misses all of its orders, and none lasts more than a day."
    ),
    "ParcelNotOnFlights": "Order {order} is not on these flights.",
    "ReportsPending": "Deal {deal} cannot be confirmed until every flight is reported, or until {deadline}.",
    "AlreadyConfirmed": "This operator has already confirmed deal {deal}.",
    "NotDisputable": (
        "Order {order} cannot be disputed: only its owner may, once, after another operator has reported it "
        "delivered or not received."
    ),
    "NotDisputed": "There is no open dispute over order {order}.",
    "CannotRule": (
        "That ruling on order {order} is not open to {account}. The admin rules between others, and either "
        "side may give way."
    ),
    "ConfirmationsPending": "Deal {deal} cannot be settled until every member confirms, or until {deadline}.",
    "DisputesPending": "Deal {deal} cannot be settled until its disputes have rulings, or until {deadline}.",
    "GroundingOver": "The time to ground deal {deal} ended at {deadline}.",
    "UnderGrounding": "Flight {flight} of the deal is under a grounding, so it cannot be reported as flown.",
    "NotParcelOwner": "Order {order} is another operator's, and only its owner may cancel it.",
    "ParcelsDoNotMove": (
        "The terms have no transfer_fee or transfer_min, so no parcel moves, and none can be not_received."
    ),
    "AlreadyReceived": "This operator has signed for order {order}, so it cannot report it not_received.",
    "NoSuchStop": "Flight {flight} of the deal has no stop {stop}.",
    "ReportsChanged": "The reports of deal {deal} are not those that were shown. Look at them again.",
    # Money
    "ShortOfFunds": "{member} needs {needed} free in the vault, and has {free}.",
    "StatementMoved": "The account changed while this was being sent. Nothing was moved; try again.",
    "DebtAboveLock": "The settlement would take more from {member} than it locked.",
    "NotZeroSum": "The settlement's payments sum to {sum}, not to zero.",
    "SafeERC20FailedOperation": "The token at {token} refused the transfer.",
    "ERC20InsufficientBalance": "The wallet holds too few tokens: {needed} are needed.",
}


class ContractRefusedError(RefusedError):
    """``error`` is the Solidity name of the error."""

    def __init__(self, message: str, error: str = "") -> None:
        super().__init__(message)
        self.error = error


Labels = Mapping[str, Sequence[object] | Mapping[int, object]]
"""For an error's parameter that is an index, what each index stands for."""


def clock_text(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def refusal(error: str, **words: object) -> ContractRefusedError:
    """What the contract would say."""
    return ContractRefusedError(SENTENCES[error].format(**words), error)


def sentence(reverted: Reverted, view: FleetView, labels: Labels | None = None) -> str:
    if reverted.error not in SENTENCES:
        return str(reverted)
    words = {name: _word(name, value, view, labels or {}) for name, value in reverted.values.items()}
    # The contracts of release 0.1 call an order on a flight a parcel.
    return SENTENCES[reverted.error].format(**{"order": words.get("parcel"), **words})


def _word(name: str, value: Any, view: FleetView, labels: Labels) -> object:
    with suppress(LookupError, DronepoolError):
        if name in labels:
            return labels[name][value]
        match name:
            case "what":
                return value.rstrip(b"\0").decode()
            case "account":
                return view.name_of(value)
            case "operator" | "member" if value:
                return view.members[value - 1].name
            case "drone":
                return view.drones_numbered([value])[0].drone.key
            case "depot" | "origin":
                return view.depot_numbered(value)
            case "deadline":
                return clock_text(value)
            case "phase" | "stage":
                return get_args(Phase if name == "phase" else Stage)[value] if value else "unknown"
            case "needed" | "free" | "share" | "standalone" | "sum" | "cost":
                return money_text(value, 6)
    return value
