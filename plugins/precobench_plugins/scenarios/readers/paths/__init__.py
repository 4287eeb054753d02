"""Ray tracers' paths. Each reader has `recognises(path)`, and `read(path, options)` for `Rays`."""
