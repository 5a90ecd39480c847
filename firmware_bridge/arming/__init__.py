"""The opt-in refusal to arm during an alarm."""
