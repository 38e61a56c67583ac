"""What every sizing task shares: SizingProblem, its named parts and its problem-file sections."""
