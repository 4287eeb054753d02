"""What a trial leaves behind: its outcome, its plugins' metrics and its beam pattern."""
