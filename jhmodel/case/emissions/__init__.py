"""What one vehicle emits: the `[emission_factors]` of a case, from lists, tables or the guidebook."""
