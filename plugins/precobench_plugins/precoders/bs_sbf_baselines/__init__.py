"""The four baselines of the BS-SBF paper: SLNR, DFT-SLNR, ZFBF and TSBF."""
