"""What a planner does to a study and its plan by hand: edits, pins and their price. Private."""
