collect_ignore = ["program.py", "plugin.py"]  # they run in a process of their own
