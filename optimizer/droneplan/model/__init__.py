"""The integer model: metres, seconds, grams, mm/s and millionths of the currency."""
