"""Binary interaction parameters: ChemSep's, from the `thermo` package."""


def peng_robinson_k(cas1: str | None, cas2: str | None) -> float | None:
    """The pair's k in Peng-Robinson's mixing rule, or None if the data bank has none."""
    return _parameter("ChemSep PR", cas1, cas2, "kij")


def nrtl_pair(cas1: str | None, cas2: str | None) -> tuple[float, float, float] | None:
    """The pair's b12, b21 and alpha, where tau12 = b12 / T; or None if the data bank has none."""
    b12 = _parameter("ChemSep NRTL", cas1, cas2, "bij")
    b21 = _parameter("ChemSep NRTL", cas2, cas1, "bij")
    alpha = _parameter("ChemSep NRTL", cas1, cas2, "alphaij")
    if b12 is None or b21 is None or alpha is None:
        return None
    return b12, b21, alpha


def _parameter(table: str, cas1: str | None, cas2: str | None, name: str) -> float | None:
    if not cas1 or not cas2:
        return None
    from thermo.interaction_parameters import IPDB

    if not IPDB.has_ip_specific(table, [cas1, cas2], name):
        return None
    return float(IPDB.get_ip_specific(table, [cas1, cas2], name))
