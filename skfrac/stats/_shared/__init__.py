"""What the methods share: their interface, their results and their doubts."""
