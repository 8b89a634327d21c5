"""A network planner's questions: shared-risk groups, and surveys of many pairs."""
