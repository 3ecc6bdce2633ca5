"""Learning a batch's noise from its Clifford circuits, and cancelling it with weights."""
