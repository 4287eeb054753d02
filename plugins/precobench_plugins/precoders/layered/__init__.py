"""The precoders' forms for users with several antennas.

H is (blocks, antennas, users, user_antennas), and V is (blocks, antennas, users, layers).
"""
