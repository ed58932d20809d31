"""The ground floor: errors, the cache, axes, the Earth, rotations, `Program` and `System`."""
