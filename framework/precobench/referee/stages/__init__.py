"""The five stages of a trial. A feature is a case of one of them.

acquire    from the sounded channels to what the station knows
view       from the referee's one shape to the shape that a plugin was promised, and back
design     the plugin's own code, timed
transmit   from what it returned to what is radiated
receive    from that, and the scored channels, to rates and bit errors

Between the stages, channels are (blocks, subbands, antennas, users, user_antennas) and beams are
(blocks, subbands, antennas, users, beams). Axes of length 1 disappear only in the view.
"""
