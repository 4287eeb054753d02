"""Polarised rays between planar arrays, in the terms of 3GPP TR 38.901.

z is up. A zenith angle is from +z, and an azimuth is from +x towards +y, both in radians.
The standard writes y = Hx. Everything here is its conjugate, for y = hᴴx.
"""
