"""One entry on one drop. Start at `RunningTrial.play` in trial.py, which shows the five stages.

stages/    acquire, view, design, transmit, receive
drop/      the channels and the noise that all entries meet alike
results/   what a trial leaves behind
audits/    experiments that look for an unfair advantage
"""
