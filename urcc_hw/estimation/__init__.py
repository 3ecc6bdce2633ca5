"""From stored outcomes to values with error bars."""
