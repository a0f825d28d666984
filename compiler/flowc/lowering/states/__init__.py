"""The state of each stream: its pressure, its temperature, its phases, and the enthalpy that follows from them."""
