"""What every package needs: errors, typed options, array types and the wording of numbers."""
