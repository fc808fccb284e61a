"""Finding which of our trades and rows stands for each of theirs."""
