"""How large an input may be. Each limit is far above real use; past it, flowc refuses rather than run out of memory."""

FLOWSHEET_BYTES = 5_000_000
TABLE_BYTES = 50_000_000
WORKBOOK_UNPACKED_BYTES = 200_000_000
TABLE_CELLS = 2_000_000
NESTING = 60
"""Brackets, blocks and operators inside one another."""
DEFINITION_DEPTH = 100
"""Declarations that each depend on the next."""
IMPORT_DEPTH = 30
SET_SIZE = 100_000
EXPANSION_STEPS = 500_000
"""Statements and items that loops, sums and types expand to, in all."""
SCENARIOS = 100_000
PERIODS = 100_000
SCENARIO_PERIODS = 2_000_000
MODEL_VALUES = 50_000_000
"""Variables times periods times scenarios."""
CALENDAR_DAYS = 4_000
LAGGED_VALUES = 5_000_000
"""Periods times the earlier periods that one rule looks back on."""
KELVIN = 100_000
PIECES = 1_000
TABLE_YEARS = 100
"""Of construction, or of operation, in a yearly table of cash flows."""
STUDY_POINTS = 100_000
SPELLING_CANDIDATES = 2_000
"""Names searched for a "did you mean". Any further ones are passed over."""
COMPRESSOR_STAGES = 50
