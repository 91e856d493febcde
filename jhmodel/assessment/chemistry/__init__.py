"""The background air, and the NO2 that the sources' NOx makes in it."""
