"""The 5G NR codebooks of 3GPP TS 38.214, clause 5.2.2.2, with the bits of TS 38.212.

    ports.py       the panels that the standard defines, and their DFT beams
    type_1.py      one beam and a phase between the polarisations
    type_2.py      a weighted sum of up to four beams
    schemes.py     both as CSI schemes

A codeword W is (ports, layers), with ‖W‖ = 1. Port p·N₁N₂ + n₁·N₂ + n₂ has polarisation p.
"""
