"""The kinds of unit that change the pressure of a stream."""
