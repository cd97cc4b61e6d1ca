"""What may be wrong with a valid model: doubts before a study, and the cause when a load flow has no solution."""
