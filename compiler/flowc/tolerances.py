"""Every tolerance: how far two numbers may differ and still count as the same, and how small one is as good as zero."""

SOLVER_FEASIBILITY = 1e-6
"""How far a solver's point may miss a row, a bound or a whole number of scaled equations."""
LP_FEASIBILITY = 1e-7
"""HiGHS's primal and dual feasibility tolerance for a linear program."""
SCALED_ZERO = 1e-9
"""In scaled equations, a smaller value is as good as zero."""
SHARE_ROUNDING = 1e-9
"""How far shares that a user wrote may pass 100 % by rounding alone."""
CANCELLATION = 1e-12
"""A sum smaller than this share of its terms is zero."""

# Reading a flowsheet

TOTAL_ROW_ROUNDING = 0.02
"""Share by which a row called "total" may differ from the sum of those above it."""
WEIGHT_SUM_ROUNDING = 0.0101
"""Share by which written weights may miss the whole that they sum to."""
EQUAL_WEIGHT_ROUNDING = 1e-9
"""Share by which a weight may differ from an equal share, rounded to a few digits, and be that share."""
WEIGHT_PER_LENGTH_SPREAD = 0.01
"""Share by which weights may differ from being proportional to the periods' lengths, and only repeat those."""
WHOLE_PERIODS = 1e-6
"""How far, in periods, a lag or a travel time may be from a whole number of them."""
WRITTEN_WHOLE_ROUNDING = 1e-9
"""How far a count or a position in a flowsheet may miss a whole number."""
WRITTEN_ROUNDING = 1e-12
"""Share by which a figure that a user wrote may pass its limit through the conversion of units alone."""
CHARGE_ROUNDING = 1e-9
"""How far the charges on the two sides of a reaction may differ."""
SAME_SIZE = 1e-9
"""Share by which a catalogue's size may differ from a limit, or from the existing size, and still equal it."""
ANALYSIS_ROUNDING = 1.001e-4
"""How far the shares of a mixture may be from 100 %. Published analyses are rounded: 99.99 % is the whole."""
ATOM_BALANCE_ROUNDING = 1e-9
"""Share of a reaction's atoms by which it may miss its balance."""

# Writing equations

LOG_K_FIT = 2e-4
"""How far a fitted ln K may be from the data."""
SAME_MOLES = 1e-12
"""A reaction whose coefficients sum to less than this does not change the number of moles."""
STOICHIOMETRIC_ZERO = 1e-14
"""A derived stoichiometric coefficient smaller than this is zero."""
REACTANT_SHORTAGE = 1e-6
"""Share of its feed by which a reactant may fall short of what fixed conversions take, without a warning."""
NOTICEABLE_STOCK_USE = 1e-4
"""Share of a storage's highest level or largest change by which it may end below its initial level, unremarked."""
SAME_COMPOSITION = 1e-12
"""Share by which a component's part of two mixtures may differ, if they are to count as one composition."""
RULE_ROUNDING = 1e-9
"""How far the weights of two units must pass the limit of a rule before they count as mutually exclusive."""
LEAST_TEMPERATURE_CHANGE = 1e-9
"""In kelvin. A smaller change of temperature takes no heat."""
ENTHALPY_FIT_FLOOR = 1e-9
"""In joules per SI unit: the same, for an enthalpy that does not change with temperature."""
AT_STANDARD_TEMPERATURE = 1e-9
"""In kelvin. This near to 25 degC, the enthalpy of a material needs no heat capacity."""
COEFFICIENT_CANCELLATION = 1e-13
"""Two coefficients whose sum is less than this share of the first cancel exactly."""
BOUND_DIGIT_NOISE = 1e-11
"""A bound that passes a round number by less than this share is not rounded out to the next."""
ZERO_BOUND = 1e-13
"""A bound below this share of its variable's size is rounded to zero, even inward."""
SMALLEST_BOUND = 1e-5
"""A bound below this share of its variable's size is rounded outward, to this or to zero."""
EPIGRAPH_CONVERGENCE = 1e-13
"""Epigraph variables are lowered until none changes by more than this share."""
SMALLEST_BIG_M = 1e-12
"""A big-M below this share of its row's right-hand side is zero."""
SHORTEST_PIECE = 1e-9
"""Share of the range below which pieces are joined."""
NEGLIGIBLE_SWING = 1e-12
"""A swing below this share of all swings in its row is left out of a probability."""
NEGLIGIBLE_HARMONIC = 1e-18
"""A smaller Fourier coefficient is left out of a probability."""

# Cash flow

WHOLE_YEARS = 1e-9
"""A time that is this close to a whole number of years is that number."""
YEARLY_SHARES_SUM = 1.5e-4
"""How far the yearly shares of construction or depreciation may be from 100 %, as three times 33.33 % is."""
CASH_FLOW_NOISE = 1e-10
"""Below this share of the largest figure in a yearly table, a cash flow counts as zero for the IRR and the payback."""
REAL_ROOT = 1e-9
"""A root of the NPV is a rate if its imaginary part is below this share of its size."""

# Thermodynamics

FLASH_CONVERGENCE = 1e-11
"""The change in ln K at which successive substitution stops."""
FLASH_TEMPERATURE = 1e-9
"""In kelvin: how closely a flash finds its temperature."""
SAME_TEMPERATURE = 1e-12
"""Share by which two temperatures may differ, if they are to count as one."""
ENTHALPY_ROUNDING = 1e-12
"""Share by which a flashed enthalpy may differ from the ideal one, and still be the ideal one."""
ENTHALPY_FIT = 0.02
"""In kelvin: how far a fitted enthalpy, or its local model at an answer, may be from the data."""
PROOF_FIT_ERROR = 25.0
"""In tolerances: a fit that is worse than this anywhere in its range supports no proof."""
HEAT_OF_MIXING = 35.0
"""In J/mol, about 1 K: streams of one temperature keep it if they differ by less in their departure from the ideal."""
PHASE_TRACE = 1e-5
"""A phase with a smaller share of a stream counts as absent."""
RANGE_END = 1e-2
"""In kelvin: a temperature this close to the end of a range that flowc chose may be held by it."""
SHAFT_POWER_CHECK = 5e-3
"""Share by which a machine's power at an answer may differ from that of rigorous flashes."""
PHASE_SPLIT_CHECK = 1e-3
"""Share of a species' feed by which its vapour, or an equilibrium's ln K, may differ from the rigorous one."""
LIQUID_VOLUME_FIT = 1e-5
"""Share by which a fitted liquid volume in a rate law may be off."""
TUBE_ENTHALPY_FIT = 5e-4
"""In kelvin: how far a fitted enthalpy along a tube may be off. A rate changes by several per cent for each kelvin."""
TUBE_INTEGRATION = 1e-7
"""The relative tolerance to which a tube is integrated at an answer."""
TUBE_GRID = 3e-5
"""Share by which a flow out of a tube's grid may differ from the integrated one, before the grid is refined."""
REACTOR_CHECK = 1e-4
"""The same share in the check of an answer; and that for the rates in a stirred tank."""
SHORTCUT_FIT = 1e-4
"""How far a column's local model may be from the shortcut method at an answer, as a share of each figure."""
SHORTCUT_CHECK = 1e-3
"""Share by which a column's figures may differ from those of the shortcut method, in the check of an answer."""
NEGLIGIBLE_SHARE = 1e-9
"""A smaller share of a component in a column's product counts as none."""
SAME_ENTHALPY = 1e-8
"""Share by which the enthalpies of streams from two flashes may differ, and still be one state."""
GENERATED_PINCH = 1e-4
"""Share of all its free duties that a cascade of generated rows may lack at any temperature."""
HEAT_CURVE_CHORD = 0.1
"""In kelvin: how far the middle of a chord may be from a stream's real curve of heat."""
EXCHANGER_CHECK = 2e-3
"""Share by which an exchanger's duty may differ from U A times the log mean. It matters past a ratio of 300."""
SATURATION_CHECK = 0.05
"""In kelvin: how far a flash may be from the temperature at which the rigorous one has its split."""

# Presolve and relaxations

SMALLEST_LP_COEFFICIENT = 1e-12
"""HiGHS drops a smaller matrix entry. This is the least that it allows."""
TIGHTEST_DUAL_FEASIBILITY = 1e-10
"""HiGHS's dual feasibility tolerance when the first duals prove too little. This is the least that it allows."""
REDUCED_COST_NOISE = 1e-7
"""A reduced cost within this share of the terms that it is the difference of is rounding error."""
DUAL_BOUND_ROUNDING = 1e-13
"""Share of the terms of a safe dual bound by which it is weakened, to cover the rounding of their sum."""
FARKAS_MARGIN = 1e-9
"""How far a certificate of infeasibility must contradict scaled rows."""
PQ_SMALLEST_COEFFICIENT = 1e-9
"""In the test of whether one flow is a positive sum of others, a smaller scaled coefficient is zero."""
PQ_RANK = 1e-10
"""A smaller singular value of the scaled species flows is zero."""
PQ_SPAN = 1e-11
"""A scaled flow that is this near to the span of the species flows follows from them."""
RLT_LEAST_VIOLATION = 1e-4
"""A scaled point that violates a cut by less is not cut off."""
RLT_SMALLEST_WEIGHT = 1e-6
"""In a cut whose largest weight is 1, a smaller weight or violation is zero."""
RLT_MARGIN = 1e-8
"""A cut's right-hand side b is loosened by this times 1 + |b|."""
RLT_ZERO_SIDE = 1e-11
"""A smaller right-hand side of a cut is the rounding error of zero."""
SUBSPACE_ROUNDING = 1e-15
"""The disturbance that a coefficient starts with, as a share of it."""
SUBSPACE_NOISE = 1e3
"""A number within this many disturbances of zero is zero."""
SUBSPACE_DOUBT = 1e7
"""Nothing is concluded from a number within this many disturbances of zero."""
INTEGER_DEMAND_ROUNDING = 1e-9
"""A demand on an integer that passes a whole number by less than this is that number."""
FBBT_ROUNDING = 1e-14
"""Share of a row's terms by which a derived bound is widened."""
FBBT_FEASIBILITY = 1e-6
"""How far derived bounds may cross, or pass an integer, before FBBT draws a conclusion from it."""
OBBT_MARGIN = 1e-7
"""A bound b from a linear program is widened by this times 1 + |b|."""
NARROWEST_RANGE = 1e-5
"""A solver's tolerances would blur a narrower range of a scaled variable."""
OBBT_RAY_ZERO = 1e-6
"""An entry of an unbounded ray that is a smaller share of its largest is zero."""
TERM_ERROR_ZERO = 1e-7
"""A scaled term whose result is nearer than this to its value gives its arguments no priority in OBBT."""
RESIDUE_BESIDE_INTEGER = 1e-13
"""Beside an integer variable in its row, a term this much smaller is rounding residue, and must not be magnified."""
LEAST_SIZE_SLACK = 1e-9
"""A load that may fall short of a size's lower bound by no more than this reaches it."""
TOUCHING_BOUNDS = 1e-9
"""Scaled bounds that a substitution has crossed by less than this are equal."""
IMPLIED_BOUND_SLACK = 1e-12
"""How far the range of a variable's definition may pass its scaled bounds, and still imply them."""
BINDING_CUT_SLACK = 1e-6
"""A scaled cut that the relaxation's solution clears by less is binding."""

# Exports

IMPLIED_BOUND = 1e-11
"""A bound that FBBT recovers to within this share is implied by the rest of the model."""
PRINTED_ROUNDING = 2e-14
"""A number is exported with twelve digits if that changes it by no more than this share."""
SHARED_DATA_ROUNDING = 1e-11
"""Share by which two coefficients may differ and be written as one, as differences of enthalpies round."""
CONSISTENT_LEVELS = 1e-8
"""The sum of what the terms are missed by, in scaled equations, at which start levels count as consistent."""
TRACED_ROUNDING = 1e-10
"""Share by which a coefficient may differ from its formula in the params, and still be that formula."""

# Solvers

APOPT_CONVERGENCE = 1e-7
"""APOPT's tolerance on residuals and on the objective."""
DEPENDENT_ROW = 1e-8
"""An equality that elimination shrinks to this share of its size follows from the others."""
CAREFUL_MIP_FEASIBILITY = 1e-8
"""HiGHS's feasibility tolerance for a mixed-integer program when a claim is in doubt."""
OBJECTIVE_RESOLUTION = 1e-6
"""The share of the objective's terms, and of its unit, below which a solver cannot tell two designs apart."""
FREE_ROUNDING = 1e-9
"""If rounding up costs a dive no more than this share of its objective, rounding down is not tried."""
IDLE_IN_SEARCH = 1e-7
"""To the moves of the local search, a scaled flow, size or binary no larger than this is not in use."""
RESTORED_FEASIBILITY = 1e-12
"""Restoration is done when no row is missed by more than this share of its size. A smaller scaled value is zero."""
STALLED_FEASIBILITY = 100 * 1e-9
"""If restoration gets no further, a point that misses no row by more than this share of its size will do."""
SHARPENING_TOLERANCE = 1e-11
"""The convergence tolerance of the SLP steps that take a solver's last point to its vertex."""
SHARPENING_LOSS = 1e-6
"""The share of the objective's terms that those steps may lose."""
DESIGNS_ALIKE = 2e-5
"""Designs of the local search whose objectives differ by less than this share of their terms count as one."""
ROUGH_SLP_TOLERANCE = 1e-3
"""The convergence tolerance of a run of SLP that only prepares the start of another."""
SLP_TOLERANCE = 1e-5
"""SLP has converged when a step gains less than this share of the objective's terms, and no term is missed by more."""
LEAST_CUTOFF_MARGIN = 1e-7
"""How much a design must beat the incumbent's scaled objective by, however small the gap."""
ROOT_BOUND_SLACK = 1e-6
"""The share of its cost by which an incumbent may beat the root's bound before that bound is distrusted."""
BRANCHING_VIOLATION = 1e-7
"""A scaled term that a node's LP solution misses by less is no reason to branch."""
BRANCHING_FRACTIONALITY = 1e-5
"""An integer that a node's LP solution misses by less is no reason to branch."""
NARROWEST_BRANCHING_RANGE = 1e-6
"""A scaled range that is narrower is not split."""
LEAST_OBBT_SCORE = 1e-6
"""A bound whose envelopes' violations add up to less than this is not worth an LP of OBBT."""
BOUND_SAFETY_MARGIN = 1e-3
"""The share of a design's noise within which a bound is reported as equal to the design's objective."""

# Networks that mix and split

RECURSION_TOLERANCE = 1e-4
"""Distributed recursion has converged when it gains less than this share, and misses no scaled row by more."""
RECURSION_FEASIBILITY = 1e-7
"""For its linear programs, which are many and need not be exact."""
LOST_TRACE_SHARE = 1e-4
"""In scaled units, a substance that makes up less than this of every feed is lost."""

# Long horizons

INTERIOR_GAP = 1e-11
"""The relative gap at which the interior point stops. So small a gap shows clearly which bounds and rows bind."""
INTERIOR_USABLE = 1e-8
"""An interior point that stalls is still used if its relative residuals and gap are below this."""
INTERIOR_FALSE_ALARM = 1e-4
"""PIQP is not believed that a program has no optimum while its relative residuals are below this."""
FACE_DUAL_NOISE = 1e-9
"""A dual below this share of a typical one holds nothing at its bound."""
CROSSOVER_TOLERANCES = (1e-7, 1e-10)
"""How far a window of the crossover may miss a scaled row. The second is for a point that has failed the check."""
CROSSOVER_NOISES = (1e-9, 1e-12, 1e-7)
"""Scaled values below each of these in turn are set to zero, until the point passes the check."""
PROJECTION_RESIDUAL = 1e-10
"""How far a projection on a null space may miss the rows."""
UNIQUE_DUAL = 1e-7
"""A dual that moves by less, along a random direction of size 1 among the optimal ones, is unique."""
CONE_OPTIMALITY = 1e-8
"""A point is an optimum if no move of up to 1 in each scaled variable gains this share of the objective's terms."""

# Decomposition

BENDERS_CUT_VIOLATION = 1e-10
"""The share of its value by which a new cut must pass the old ones at a design to be worth adding."""
BENDERS_FEASIBILITY = 1e-9
"""HiGHS's primal feasibility tolerance in the master problem and the subproblems of Benders decomposition."""
NEARLY_FEASIBLE_DESIGN = 1e-8
"""A design this close to one with feasible recourse differs from it only by a solver's tolerance."""
PRIMAL_PROBLEM_ROUNDING = 1e-7
"""The share of a scenario's best known cost by which its bound may fall short, even at a gap of zero."""
LIFTED_CUT_DEPTH = 1e-4
"""How far a lift-and-project cut must cut off a point to be added."""
LIFTED_CUT_MARGIN = 1e-7
"""How far the right-hand side of a lift-and-project cut is weakened."""
LIFTED_CUT_ZERO = 1e-6
"""A smaller coefficient is left out of a lift-and-project cut."""
LOST_MARGIN_NOISE = 1e-9
"""A fall in a box's estimate by less than this share of it is no sign of better columns."""
SHARED_CUT_SLACK = 1e-6
"""Share by which a shared cut is weakened: it holds only within a tolerance, which another scenario may magnify."""
CATALOGUE_STEP = 1e-4
"""Scaled sizes in a catalogue are further apart than this."""
NARROWEST_BOX = 1e-6
"""A scaled link whose range is narrower is fixed."""
COLUMN_FIT = 1e-8
"""How far a scaled link may be outside the range in which a Dantzig-Wolfe column is feasible."""
COLUMN_COST_RESOLUTION = 1e-7
"""A new Dantzig-Wolfe column must be cheaper by this share than one that is feasible wherever it is."""
LEAST_DESIGN_GAIN = 1e-9
"""The share of its cost by which a design made of columns must beat the incumbent, to be checked."""
LEAST_SCENARIO_WEIGHT = 1e-6
"""A lighter scenario has this weight in the Dantzig-Wolfe master, so that it still gets multipliers."""
INTERIOR_POINT_MISS = 1e-4
"""How far from optimal the Dantzig-Wolfe master may end. Without crossover, HiGHS often stops just short."""
MULTIPLIER_NOISE = 1e-7
"""A Lagrange multiplier below this share of the largest is zero."""
SUBPROBLEM_RESOLUTION = 1e-7
"""Two values of a Lagrangian subproblem that differ by less than this share are the same."""
DECOMPOSITION_RESOLUTION = 5e-7
"""The share of the objective's terms below which a decomposition takes a difference in cost for noise."""

# Checks

NEAR_SOLVER_INFINITY = 1e15
"""A scaled value this large may have been stopped by the solver's own infinity."""
LOOSE_LIMIT_MARGIN = 1e-6
"""The margin on a scaled cost, where the search over loose big-M rows compares one with its incumbent's."""
UNTELLING_SHARE = 1e-7
"""A value below this share of the largest of its kind tells nothing about its variable's size."""
RUNAWAY_GAIN = 1e-6
"""A logarithm runs away if its further fall lowers the relaxation's cost by more than this share."""
CLOSURE = 1e-5
"""Share of what passes by which a balance, or a requirement as written, may be off at an answer."""
CHECKED_TEMPERATURE = 0.1
"""In kelvin: how far an enthalpy that rests on a fit or a local model may be from that of a rigorous flash."""
MAX_BACKWARD_ERROR = 1e-6
"""The largest backward error of a point that satisfies the equations."""
IDLE_SIZE_SHARE = 1e-5
"""In judging an error, a variable's size gains this share of the largest of its kind."""

# Networks of exchangers

SAME_STREAM_TEMPERATURE = 1e-7
"""In kelvin: two temperatures of a stream that are closer than this are one."""
NEGLIGIBLE_STREAM_HEAT = 1e-7
"""Of the heat of all streams, the share below which a duty is a solver's rounding, and gets no exchanger."""
OPPOSING_HEAT_SHARE = 0.02
"""Below this share of a unit's heat, heat the other way at one temperature is set off against the rest."""
NETWORK_CURVE = 0.005
"""In kelvin: how closely the straight pieces on which a network is sized and checked follow a curved stream."""
LEAST_APPROACH = 0.01
"""In kelvin: what stands in for an approach of zero, at which an area would be infinite."""
NETWORK_APPROACH = 1e-6
"""In kelvin: how far an exchanger may fall short of its approach and still pass the check."""
NETWORK_BALANCE = 1e-7
"""The share by which the duties on a stream may differ from its heat."""
SAME_NETWORK_COST = 1e-6
"""The share of one unit's cost that a network may lose by having a unit less."""
NETWORK_COST_AGREEMENT = 1e-4
"""The share by which the search's cost of a network may differ from that of the separate costing."""
UNMATCHED_HEAT = 1e-4
"""The share of the streams' heat that may be left over when it is matched at the utility targets."""

# Operation over time

CURVE_END = 1e-5
"""Share of a curve's largest x by which an answer may lie beyond an end, and still count as on it."""
CURVE_SWITCHED_OFF = 1e-9
"""Below this share of its largest scale, a curve is switched off."""
WINDOW_LENGTH = 0.1
"""Share by which a window may be longer or shorter than it is asked to be, as the months of a calendar are."""
PRICE_OPTIMALITY = 1e-4
"""Share of the objective's terms that the tangent model may gain on an answer whose marginal prices it gives."""

# Results and studies

LIMIT_BINDS = 1e-6
"""A row binds if its slack is less than this share of its terms."""
SAME_RATIO_MOVE = 1e-3
"""The share by which the moves of a ratio in several scenarios may differ, and still give it one shadow price."""
NOTICEABLE_DUMPING = 1e-5
"""Share of a store's highest filling rate below which filling and emptying at once is noise."""
RATIOS_DIFFER = 0.005
"""Share by which the mean of a ratio must differ from the ratio of the means to earn a warning."""
QUOTA_ROUNDING = 1e-6
"""Share within which a rate meets its yearly limit, two periods are alike, or a period is as long as the term."""
LIMIT_MISSED = 1e-6
"""A limit counts as missed by more than this share of its row's size."""
IDLE_DUTY = 1e-6
"""In working units, a smaller duty needs no utility."""
VALUE_ROUNDING = 1e-9
"""Below this share of the size of its terms, or of its like, a value read from an answer is a solver's rounding."""
TEMPERATURE_CONVERGED = 1e-3
"""In kelvin: the step at which the search for the temperature that gives an enthalpy stops."""
NEGLIGIBLE_TRICKLE_GAIN = 1e-4
"""Share of the objective that flows below the least that counts may gain before a bound is withdrawn."""
PERCENTILE_ROUNDING = 1e-12
"""How far the summed weights of scenarios may fall short of a percentile and still reach it."""
SAME_OBJECTIVE = 1e-9
"""Share by which the objectives of two answers may differ and still be reported as the same."""
PINCH_HEAT = 1e-6
"""Of all the heat exchanged, the share below which none passes a temperature."""
CHART_FLATNESS = 1e-6
"""A value whose range is a smaller share of its size does not vary, and gets no chart."""
TABLE_NOISE = 1e-8
"""Below this share of the largest number in the same unit, a number in a report's table is shown as zero."""
SANKEY_NOISE = 1e-7
"""Below this share of the largest flow, a band of a Sankey diagram is a solver's rounding."""
SANKEY_SAME_HEAT = 1e-6
"""A unit whose use of a utility is within this share of the heat that it gives off is cooled by that utility."""
SWING_ROUNDING = 1e-9
"""Share of the typical size of an uncertain term that rounding leaves of it in an idle unit."""
FRONT_SLACK = 1e-9
"""Share of the objective's terms that a point's second solve may give up, so that the first answer stays feasible."""
FRONT_RESOLUTION = 1e-6
"""Values that are closer than this share of the largest do not tell two points of a Pareto front apart."""
CALIBRATION_ACCURACY = 0.01
"""Share of the accepted probability of violation within which a design's own must come."""
CALIBRATION_BRACKET = 1e-3
"""Sizes of an uncertainty set that are too small and too large count as one when they differ by this share."""
BONUS_CANCELLATION = 1e-6
"""Below this share of a bonus, what is left of a cost that it cancels is rounding, which would wreck scaling."""
STRUCTURE_RESOLUTION = 1e-5
"""Share of the objective's terms that one structure must gain over another, which no solver's tolerance could fake."""
DESIGN_TRACE = 1e-3
"""Below this share of the size that the check gives it, a size or a flow does not count towards a design."""
