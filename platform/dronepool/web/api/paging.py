"""Lists, a page at a time."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel, Field

from dronepool.web.settings import MAX_PAGE

_Item = TypeVar("_Item")
_Record = TypeVar("_Record")

PAGE_SIZE = 50

Cursor = Annotated[int, Query(ge=0, lt=2**53, description="The `next_cursor` of the page before, or 0.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most items on the page.")]


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    total: int | None = Field(description="Null where counting would mean reading every page.")
    next_cursor: int | None = Field(description="Null on the last page.")


def page_of(
    records: Sequence[_Record], cursor: int, limit: int, show: Callable[[_Record], _Item]
) -> Page[_Item]:
    """For lists that grow at the end."""
    end = cursor + limit
    items = [show(record) for record in records[cursor:end]]
    return Page(items=items, total=len(records), next_cursor=end if end < len(records) else None)


def newest_first(count: int, cursor: int, limit: int, show: Callable[[int], _Item]) -> Page[_Item]:
    """For things numbered from 1. The cursor is a number, so new ones do not shift the later pages."""
    numbers = range(min(cursor or count, count), 0, -1)
    rest = numbers[limit:]
    return Page(
        items=[show(number) for number in numbers[:limit]], total=count, next_cursor=next(iter(rest), None)
    )
