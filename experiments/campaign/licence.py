"""Whether CPLEX can take the paper's models."""

from xor_smoo.versions import installed

_FREE_EDITION_VARIABLES = 1000


def cplex_is_licensed() -> bool:
    """Try a model that is just too large for the free edition."""
    if not installed("cplex"):
        return False
    import cplex

    with cplex.Cplex() as probe:
        for silence in (probe.set_log_stream, probe.set_results_stream, probe.set_error_stream):
            silence(None)
        probe.variables.add(ub=[1.0] * (_FREE_EDITION_VARIABLES + 1))
        try:
            probe.solve()
        except cplex.exceptions.CplexSolverError:
            return False
    return True
