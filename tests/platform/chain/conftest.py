from support.networks import anvil, pauses

__all__ = ["anvil", "pauses"]
