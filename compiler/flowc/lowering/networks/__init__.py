"""Networks of heat exchangers: their streams, their place in the costs, and the stage-wise model for export."""
