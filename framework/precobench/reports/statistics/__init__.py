"""From stored trials to means, intervals, ranks and data frames. Nothing here draws or formats."""
