from support.commands import by

__all__ = ["by"]
