"""Beam-selection-based statistical beamforming (Liu, Yuan and Zhang, arXiv 2003.03041).

Each user is sent Γ beams of the dual basis A‡ of an angle grid, so that it hears a beam only along
one of its own paths. A selection is an integer array (users, Γ) of grid indices, all different.
"""
