"""Branch, cut and price. ``tree`` is the way in."""
